import { expect, onTestFinished, test } from 'vitest';
import { db, notes, run, script, task } from '../conformance/tasks/fixture.ts';
import { startServer } from '../support/cli.ts';
import { testProject } from '../support/project.ts';
import { Api, RUNTIMES } from '../support/runtimes.ts';

// No key on the items, so that nothing but the collector keeps one from being written twice.
const sql = `${script.sql}
  create table items (id int);
  create function save(_items jsonb) returns void language sql
    as 'insert into items select jsonb_array_elements(_items)::int';
  comment on function save is '@collector items max 64';

  create function save_later(_items jsonb) returns int language sql return note('later', _items);
  comment on function save_later is '@collector later every 25s';`;

async function serve(runtime: string) {
  const project = await testProject({ sql });
  const server = await startServer(['serve', '--runtime', runtime], project);
  onTestFinished(() => void server.stop());
  return Object.assign(new Api(), { project, server });
}

test('after the server is killed under load, every acknowledged item is in the table exactly once', async () => {
  const api = await serve('node');
  const acknowledged: number[] = [];
  let sent = 0;

  async function client() {
    for (;;) {
      const data = Array.from({ length: 10 }, () => sent++);
      const answer = await run(api, task('collector', { collector: 'items', data })).catch(() => undefined);
      if (!answer) return;

      expect(answer.status).toBe(204);
      acknowledged.push(...data);
      // At once, when an answer that ran ahead of its commit would show.
      if (acknowledged.length === 2000) void api.server.stop('SIGKILL');
    }
  }
  await Promise.all(Array.from({ length: 24 }, client));

  const rows = await api.query('select id, count(*)::int as times from items group by id');
  const times = new Map(rows.map(({ id, times }) => [id, times]));
  expect(acknowledged.length).toBeGreaterThanOrEqual(2000);
  expect(sent).toBeGreaterThan(acknowledged.length);
  expect(acknowledged.filter((id) => times.get(id) !== 1)).toEqual([]);
  expect(rows.filter(({ times }) => times > 1)).toEqual([]);
});

test.each(RUNTIMES.filter((runtime) => runtime === 'node' || runtime === 'deno'))(
  'a shutdown on %s finishes nowait tasks and writes what collectors hold',
  async (runtime) => {
    const api = await serve(runtime);
    await run(
      api,
      db('note', { topic: 'paused' }, { taskGroup: 'nowait', pauseBefore: '5m' }),
      task('collector', { collector: 'later', data: [1, 2] }, { taskGroup: 'nowait' }),
    );
    expect([await notes(api, 'paused'), await notes(api, 'later')]).toEqual([[], []]);

    expect(await api.server.stop()).toBe(0);
    expect([await notes(api, 'paused'), await notes(api, 'later')]).toEqual([[null], [[1, 2]]]);
  },
);
