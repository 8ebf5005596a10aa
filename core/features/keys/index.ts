import type { Feature } from '../../feature.ts';
import { keyRing } from './key-ring.ts';
import { parseSecrets, SECRET_VARIABLE } from './secrets.ts';

export type { Keys, Opened } from './port.ts';

/** Provides the `keys` port. An app that needs it does not start without a secret. */
export const keys: Feature = (app) => {
  const ring = keyRing(parseSecrets(app.platform.env(SECRET_VARIABLE)));
  return { name: 'keys', ports: { keys: () => ring } };
};
