// Text that the build step wrote, such as the OpenAPI document, served as it is.

import type { Feature, FeatureRoute } from '../../feature.ts';
import { reply } from '../../reply.ts';

export interface ServedDocument {
  path: string;
  contentType: string;
  content: string;
}

declare module '../../manifest.ts' {
  interface AppFeatures {
    documents?: ServedDocument[];
  }
}

export const documents: Feature = (app) => ({
  name: 'documents',
  routes: (app.manifest.features.documents ?? []).map(
    ({ path, contentType, content }): FeatureRoute => ({
      method: 'GET',
      path,
      handle: async () => reply(200, contentType, content),
    }),
  ),
});
