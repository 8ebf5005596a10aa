// Installs the dependencies when they are missing or older than the lock file. It runs on any Node that pgfront supports.

import { execSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';

const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (changed('node_modules/.package-lock.json') < changed('package-lock.json')) {
  execSync('npm install --include=dev --no-save --loglevel=error', { stdio: 'inherit' });
}

// The source is TypeScript that Node runs as it is. `.ci/node` supplies a Node that can, but only on Linux.
if (!process.features.typescript && !existsSync('node_modules/.bin/node')) {
  console.error(`Working in this repository needs Node 22.18 or later on ${process.platform}.`);
  process.exit(1);
}
