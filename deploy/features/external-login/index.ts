import type { BuildFeature } from '../feature.ts';
import { oauth } from './oauth.ts';
import { passkeys } from './passkeys.ts';

export const externalLogin: BuildFeature[] = [oauth, passkeys];
