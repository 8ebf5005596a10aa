import type { BuildFeature } from '../feature.ts';
import { notBuilt } from '../not-built.ts';
import { store } from '../store/index.ts';

export const cache: BuildFeature[] = [
  store,
  notBuilt('caching', {
    settings: ['CacheOptions'],
    annotations: ['cached', 'cache_expires', 'cache_expires_in', 'cache_profile'],
  }),
];
