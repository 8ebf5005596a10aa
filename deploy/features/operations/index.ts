import type { BuildFeature } from '../feature.ts';
import { notBuilt } from '../not-built.ts';

export const operations: BuildFeature[] = [
  notBuilt('health checks, statistics and request logs', {
    settings: ['HealthChecks', 'Stats'],
    annotations: [],
  }),
];
