import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const TSC = fileURLToPath(new URL('../../node_modules/typescript/bin/tsc', import.meta.url));

const STRICTEST = {
  target: 'es2022',
  module: 'preserve',
  lib: ['es2022', 'dom', 'dom.iterable'],
  types: [],
  noEmit: true,
  allowJs: true,
  checkJs: true,
  strict: true,
  noUnusedLocals: true,
  noUnusedParameters: true,
  noUncheckedIndexedAccess: true,
  exactOptionalPropertyTypes: true,
  verbatimModuleSyntax: true,
  skipDefaultLibCheck: true,
};

/** What the compiler says about the files that `include` names, which is nothing when they are right. */
export function typeErrors(folder: string, include: string[], options = {}): string {
  const project = join(folder, 'tsconfig.check.json');
  writeFileSync(project, JSON.stringify({ compilerOptions: { ...STRICTEST, ...options }, include }));

  const { stdout, stderr } = spawnSync(process.execPath, [TSC, '-p', project], {
    cwd: folder,
    encoding: 'utf8',
  });
  return stdout + stderr;
}
