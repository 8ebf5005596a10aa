import type { BuildFeature } from '../feature.ts';
import { basicAuth } from './basic.ts';
import { encryption } from './encryption.ts';
import { identity } from './identity.ts';
import { keys } from './keys.ts';
import { login } from './login.ts';
import { passwordHashes } from './password-hashes.ts';
import { user } from './user.ts';

/** Each sees what those before it made of an endpoint: whether it is a login, and what the server supplies. */
export const auth: BuildFeature[] = [keys, identity, basicAuth, login, user, passwordHashes, encryption];
