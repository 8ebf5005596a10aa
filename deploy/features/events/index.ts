import type { BuildFeature } from '../feature.ts';
import { notBuilt } from '../not-built.ts';

export const events: BuildFeature[] = [
  notBuilt('server-sent events', {
    settings: [],
    annotations: ['sse', 'sse_publish', 'sse_subscribe', 'sse_scope', 'sse_level'],
  }),
];
