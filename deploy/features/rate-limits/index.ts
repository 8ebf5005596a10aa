import type { BuildFeature } from '../feature.ts';
import { notBuilt } from '../not-built.ts';

export const rateLimits: BuildFeature[] = [
  notBuilt('rate limits', {
    settings: ['RateLimiterOptions'],
    annotations: ['rate_limiter', 'rate_limiter_policy', 'rate_limiter_policy_name'],
  }),
];
