import { once } from 'node:events';
import type { Config } from '../config/config.ts';
import { findInputs, stampOf } from '../dev/inputs.ts';
import { Watcher } from '../dev/watcher.ts';
import { UserError } from '../diagnostics.ts';
import { findTests } from './discovery.ts';
import { forTests } from './run.ts';

/** Calls `run` now, and again whenever a test or what it tests is saved, until the signal. */
export async function watchTests(load: () => Config, run: () => Promise<unknown>, signal: AbortSignal) {
  let config = forTests(load());
  let seen: string | undefined;

  const watcher = new Watcher(async () => {
    const paths = await watchedPaths(config);
    const stamp = stampOf(paths);
    watcher.follow(paths);
    if (stamp === seen) return;

    seen = stamp;
    await run();
    console.error('Watching for changes. Ctrl-C stops.\n');
    try {
      config = forTests(load());
    } catch (error) {
      // The run has said what is wrong with the settings.
      if (!(error instanceof UserError)) throw error;
    }
  });

  watcher.start();
  await once(signal, 'abort');
  await watcher.close();
}

async function watchedPaths(config: Config): Promise<string[]> {
  const tests = await findTests(config).catch(() => []);
  const own = tests.flatMap(({ path, content }) => (content instanceof UserError ? path : content.paths));
  return [...(await findInputs(config)).paths, ...own];
}
