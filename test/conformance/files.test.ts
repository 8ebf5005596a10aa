import { onEveryRuntime } from '../support/runtimes.ts';
import { combine } from '../support/suite.ts';
import { exportSuite } from './files/exports.ts';
import { staticSuite } from './files/static.ts';
import { uploadSuite } from './files/uploads.ts';

const suite = combine({ uploads: uploadSuite, exports: exportSuite, 'static files': staticSuite });

onEveryRuntime('files in and out', suite, suite.tests);
