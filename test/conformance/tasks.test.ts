import { afterAll, beforeAll, beforeEach } from 'vitest';
import { onEveryRuntime } from '../support/runtimes.ts';
import { combine } from '../support/suite.ts';
import { answers } from './tasks/answers.ts';
import { collectors } from './tasks/collectors.ts';
import { outside, script } from './tasks/fixture.ts';
import { jobs } from './tasks/jobs.ts';
import { options } from './tasks/options.ts';
import { services, settingsFor } from './tasks/services.ts';

const parts = { answers, options, services, collectors, jobs };

beforeAll(() => outside.start());
beforeEach(() => outside.reset());
afterAll(() => outside.stop());

onEveryRuntime(
  'tasks',
  (runtime) => combine({ script, ...parts, own: { ...settingsFor(runtime), tests() {} } }),
  combine(parts).tests,
);
