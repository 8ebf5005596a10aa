import type { BuildFeature } from '../feature.ts';
import { notBuilt } from '../not-built.ts';

export const auth: BuildFeature[] = [
  notBuilt('signing in', {
    settings: ['Auth', 'DataProtection'],
    annotations: [
      'login',
      'signin',
      'logout',
      'signout',
      'user_context',
      'user_parameters',
      'user_params',
      'basic_auth',
      'basic_authentication',
      'challenge_command',
      'encrypt',
      'decrypt',
    ],
  }),
];
