import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/**
 * The path of a program from a system package, for `describe.skipIf(!path)`. When it is absent, this says that
 * its tests are skipped; under CI=true it throws instead.
 */
export function findProgram(...names: string[]): string | undefined {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  const path = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);

  if (!path && process.env.CI === 'true')
    throw new Error(`${names[0]} is not installed, and CI must run its tests.`);
  if (!path) console.warn(`${names[0]} is not installed, so the tests that need it are skipped.`);
  return path;
}
