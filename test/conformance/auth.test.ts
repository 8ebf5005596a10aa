import { onEveryRuntime } from '../support/runtimes.ts';
import { combine } from '../support/suite.ts';
import { browsers } from './auth/browsers.ts';
import { identity } from './auth/identity.ts';
import { issuer } from './auth/issuer.ts';
import { login } from './auth/login.ts';
import { schemes } from './auth/schemes.ts';

const { tests, ...project } = combine({ schemes, issuer, login, identity, browsers });

onEveryRuntime('authentication', project, tests);
