import type { BuildFeature } from '../feature.ts';
import { notBuilt } from '../not-built.ts';

export const security: BuildFeature[] = [
  notBuilt('CORS, security headers, antiforgery and forwarded headers', {
    settings: ['Cors', 'SecurityHeaders', 'Antiforgery', 'ForwardedHeaders'],
    annotations: [],
  }),
];
