import type { BuildFeature } from '../feature.ts';
import { notBuilt } from '../not-built.ts';

import { client } from './client.ts';

export const outbound: BuildFeature[] = [
  client,
  notBuilt('outbound HTTP', {
    settings: ['NpgsqlRest:ProxyOptions', 'NpgsqlRest:HttpClientOptions'],
    annotations: ['proxy', 'reverse_proxy', 'proxy_out', 'forward_proxy'],
  }),
];
