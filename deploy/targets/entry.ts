import type { Target } from '../../core/platform.ts';
import { serializeManifest } from '../build/manifest.ts';
import type { Import } from '../features/feature.ts';
import { modulePath } from '../package-root.ts';
import type { Plan } from './plan.ts';

export const ENTRY_FILES: Record<Target, string> = {
  node: 'server.mjs',
  workers: 'worker.js',
  lambda: 'index.mjs',
  deno: 'main.js',
};

/** The source of a target's entry. It names only the features in use, so that no other is bundled. */
export function entrySource(plan: Plan): string {
  const from = ({ module }: Pick<Import, 'module'>) => `from ${JSON.stringify(modulePath(module))};`;
  const manifest = JSON.stringify(JSON.parse(serializeManifest(plan.manifest)));

  return [
    `import * as adapter ${from({ module: `adapters/${plan.target}/index` })}`,
    ...plan.features.map(
      (feature, index) => `import { ${feature.name} as feature${index} } ${from(feature)}`,
    ),
    ...plan.workerExports.map(
      (exported) => `${exported.makes ? 'import' : 'export'} { ${exported.name} } ${from(exported)}`,
    ),
    // V8 reads a JSON string faster than the same data as source.
    `const manifest = JSON.parse(${JSON.stringify(manifest)});`,
    `const options = { manifest, features: [${plan.features.map((_, index) => `feature${index}`).join(', ')}] };`,
    ...plan.workerExports.flatMap(({ name, makes }) =>
      makes ? `export const ${makes} = ${name}(options);` : [],
    ),
    start(plan),
  ].join('\n');
}

function start({ target, manifest }: Plan): string {
  switch (target) {
    case 'workers':
      return 'export default adapter.createWorker(options);';
    case 'lambda':
      return `export const handler = adapter.${manifest.settings.lambdaStreams ? 'createStreamingHandler' : 'createHandler'}(options);`;
    case 'node':
    case 'deno':
      return 'await adapter.runServer(() => adapter.serve(options));';
  }
}
