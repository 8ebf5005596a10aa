import type { BuildFeature } from '../feature.ts';
import { notBuilt } from '../not-built.ts';

export const tableFormats: BuildFeature[] = [
  notBuilt('table formats', { settings: ['NpgsqlRest:TableFormatOptions'], annotations: [] }),
];
