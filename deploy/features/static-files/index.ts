import type { BuildFeature } from '../feature.ts';
import { notBuilt } from '../not-built.ts';

export const staticFiles: BuildFeature[] = [
  notBuilt('static files and compression', {
    settings: ['StaticFiles', 'ResponseCompression'],
    annotations: [],
  }),
];
