// How long `pgfront dev` takes from a save in the example to the new answer: `node bench/reload.ts`.

import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startServer } from '../test/support/cli.ts';
import { createFolder } from '../test/support/project.ts';

const SAVES = 15;
const GIVE_UP_MS = 30_000;

const KINDS = {
  'SQL file': {
    file: 'sql/saved.sql',
    path: '/api/saved',
    text: (mark: string) => `-- HTTP GET\n-- @allow_anonymous\nselect '${mark}'`,
  },
  migration: {
    file: 'migrations/R__saved.sql',
    path: '/api/migrated',
    text: (mark: string) => `create or replace function migrated() returns text language sql return '${mark}';
      comment on function migrated is 'HTTP GET\n@allow_anonymous'`,
  },
};

const place = createFolder();
cpSync(join(import.meta.dirname, '../example'), place.folder, {
  recursive: true,
  filter: (path) => !path.endsWith('.pgfront'),
});
const dev = await startServer(['dev', '--Urls=http://127.0.0.1:0', '--Log:ToConsole=false'], place);

try {
  for (const [kind, { file, path, text }] of Object.entries(KINDS)) {
    const times: number[] = [];
    for (let save = 0; save < SAVES; save++) {
      const mark = `save ${save}.`;
      await sleep(300);

      const savedAt = performance.now();
      place.write(file, text(mark));
      while (!(await (await fetch(dev.url + path)).text()).includes(mark)) {
        if (performance.now() - savedAt > GIVE_UP_MS) throw new Error(`No new answer:\n${dev.output()}`);
        await sleep(10);
      }
      times.push(Math.round(performance.now() - savedAt));
    }

    times.sort((a, b) => a - b);
    console.log(`${kind}: median ${times[Math.floor(SAVES / 2)]} ms, slowest ${times.at(-1)} ms`);
  }
} finally {
  await dev.stop();
  place.remove();
}
