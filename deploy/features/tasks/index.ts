import type { BuildFeature } from '../feature.ts';
import { collectors } from './collectors.ts';
import { jobs } from './jobs.ts';
import { metrics } from './metrics.ts';
import { taskEndpoints } from './tasks.ts';

/** Jobs come first, since one can imply `@tasks`. */
export const tasks: BuildFeature[] = [jobs, taskEndpoints, collectors, metrics];
