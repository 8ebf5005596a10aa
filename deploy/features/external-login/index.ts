import type { BuildFeature } from '../feature.ts';
import { notBuilt } from '../not-built.ts';

export const externalLogin: BuildFeature[] = [
  notBuilt('OAuth and passkeys', { settings: ['Auth:External', 'Auth:PasskeyAuth'], annotations: [] }),
];
