// Installs the dependencies when they are missing or older than the lock file. It runs on any Node that pgfront supports.

import { execSync } from 'node:child_process';
import { statSync } from 'node:fs';

const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (changed('node_modules/.package-lock.json') < changed('package-lock.json')) {
  execSync('npm install --include=dev --no-save --loglevel=error', { stdio: 'inherit' });
}
