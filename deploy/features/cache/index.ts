import type { BuildFeature } from '../feature.ts';
import { notBuilt } from '../not-built.ts';

export const cache: BuildFeature[] = [
  notBuilt('caching', {
    settings: ['CacheOptions'],
    annotations: ['cached', 'cache_expires', 'cache_expires_in', 'cache_profile'],
  }),
];
