import type { BuildFeature } from '../feature.ts';
import { notBuilt } from '../not-built.ts';

export const tasks: BuildFeature[] = [
  notBuilt('tasks, jobs and collectors', { settings: [], annotations: ['tasks', 'job', 'collector'] }),
];
