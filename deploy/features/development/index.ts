import type { BuildFeature } from '../feature.ts';
import { notBuilt } from '../not-built.ts';

export const development: BuildFeature[] = [
  notBuilt('migrations and SQL tests', { settings: ['Migrations', 'TestRunner', 'Watch'], annotations: [] }),
];
