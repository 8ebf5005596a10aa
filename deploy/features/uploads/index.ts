import type { BuildFeature } from '../feature.ts';
import { notBuilt } from '../not-built.ts';

export const uploads: BuildFeature[] = [
  notBuilt('uploads', { settings: ['NpgsqlRest:UploadOptions'], annotations: ['upload'] }),
];
