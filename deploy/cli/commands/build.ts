import { mkdir, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { type Command, Option } from 'commander';
import type { Target } from '../../../core/platform.ts';
import { writeGeneratedFiles } from '../../build/generated-files.ts';
import { buildManifest, serializeManifest } from '../../build/manifest.ts';
import type { Config } from '../../config/config.ts';
import { withProjectDatabase } from '../../embedded/project-database.ts';
import { planDeployment, TARGETS } from '../../targets/plan.ts';
import { type Invocation, printDiagnostics } from '../arguments.ts';

interface BuildOptions {
  target?: Target[];
  out: string;
}

export function addBuildCommand(program: Command, invocation: Invocation): void {
  program
    .command('build')
    .description('write the manifest, a bundle for each target, and the generated files')
    .argument('[config...]', 'settings files, layered in order')
    .addOption(new Option('--target <name...>', 'platforms to bundle for').choices(TARGETS))
    .option('--out <folder>', 'where to write', '.pgfront')
    .action((files: string[], options: BuildOptions) =>
      withProjectDatabase(invocation.config(files), (config) => build(config, options)),
    );
}

async function build(config: Config, options: BuildOptions): Promise<void> {
  const { manifest, diagnostics } = await buildManifest(config, 'build');
  printDiagnostics(diagnostics);
  // Every target is planned before anything is written, so that a refusal leaves the last build whole.
  const plans = (options.target ?? []).map((target) => planDeployment(manifest, target, config.env));

  const out = config.path(options.out);
  const shown = (path: string) => relative(config.folder, path);
  await mkdir(out, { recursive: true });
  await writeFile(join(out, 'manifest.json'), serializeManifest(manifest));
  console.log(`${shown(join(out, 'manifest.json'))}: ${manifest.endpoints.length} endpoints`);

  for (const path of await writeGeneratedFiles(manifest, config)) console.log(shown(path));

  for (const plan of plans) {
    const { writeBundle } = await import('../../targets/bundle.ts');
    printDiagnostics(plan.warnings.map((warning) => ({ severity: 'warning', ...warning })));
    console.log(shown(await writeBundle(plan, join(out, plan.target), config.folder)));
  }

  for (const { variable, setting } of config.secrets.values()) {
    console.log(`Set ${variable} where the app runs: it carries ${setting}, which is not written.`);
  }
}
