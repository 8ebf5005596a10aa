import type { BuildFeature } from '../feature.ts';
import { notBuilt } from '../not-built.ts';

export const outbound: BuildFeature[] = [
  notBuilt('outbound HTTP', {
    settings: ['NpgsqlRest:ProxyOptions', 'NpgsqlRest:HttpClientOptions'],
    annotations: ['proxy', 'reverse_proxy', 'proxy_out', 'forward_proxy'],
  }),
];
