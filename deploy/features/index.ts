import { routineSource } from '../sources/routines.ts';
import { sqlFileSource } from '../sources/sql-files/index.ts';
import { tableSource } from '../sources/tables/index.ts';
import { targetFeature } from '../targets/settings.ts';
import { auth } from './auth/index.ts';
import { lateValues } from './auth/late-values.ts';
import { base } from './base.ts';
import { cache } from './cache/index.ts';
import { development } from './development/index.ts';
import { events } from './events/index.ts';
import { externalLogin } from './external-login/index.ts';
import type { BuildFeature } from './feature.ts';
import { files } from './files/index.ts';
import { generators } from './generators/index.ts';
import { operations } from './operations/index.ts';
import { outbound } from './outbound/index.ts';
import { rateLimits } from './rate-limits/index.ts';
import { requestContext } from './request-context/index.ts';
import { security } from './security/index.ts';
import { staticFiles } from './static-files/index.ts';
import { tableFormats } from './table-formats/index.ts';
import { tasks } from './tasks/index.ts';
import { uploads } from './uploads/index.ts';
import { validation } from './validation/index.ts';

/** Middleware wraps, and steps of one stage run, in this order. */
export const FEATURES: BuildFeature[] = [
  base,
  targetFeature,
  routineSource,
  sqlFileSource,
  tableSource,
  validation,
  requestContext,
  ...operations,
  ...security,
  ...staticFiles,
  ...auth,
  ...externalLogin,
  ...rateLimits,
  ...events,
  ...outbound,
  ...tasks,
  files,
  ...uploads,
  lateValues,
  ...tableFormats,
  // After every feature that can give an endpoint an input, which the key must then hold.
  ...cache,
  ...generators,
  ...development,
];

export const SECTIONS = FEATURES.flatMap((feature) => feature.sections ?? []);
