import type { BuildFeature } from '../feature.ts';
import { notBuilt } from '../not-built.ts';

export const generators: BuildFeature[] = [
  notBuilt('generated clients and documents', {
    settings: ['NpgsqlRest:ClientCodeGen', 'NpgsqlRest:OpenApiOptions', 'NpgsqlRest:HttpFileOptions'],
    annotations: [],
  }),
];
