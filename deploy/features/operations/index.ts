import type { BuildFeature } from '../feature.ts';
import { log } from './log.ts';
import { health, stats } from './probes.ts';

export const operations: BuildFeature[] = [log, health, stats];
