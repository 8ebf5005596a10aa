import { expect, onTestFinished, test } from 'vitest';
import { PATIENTLY } from '../../conformance/tasks/fixture.ts';
import { whileLocked } from '../../support/locks.ts';
import { LocalApi, sharedDatabase } from '../auth/apps.ts';

const project = sharedDatabase(`
  create table runs (job text, instance text default current_setting('application_name'), note text,
    started timestamptz default statement_timestamp(), ended timestamptz default clock_timestamp());

  create function ticker() returns void language sql as $$ select pg_sleep(0.03); insert into runs (job) values ('ticker') $$;
  comment on function ticker is '@job task_ticker 20ms';

  create function waiter() returns void language sql as $$ select pg_sleep(0.03); insert into runs (job) values ('waiter') $$;
  comment on function waiter is '@job task_wait 50ms';

  create function listener(_payload text) returns void language sql as $$
    select pg_advisory_xact_lock_shared(1);
    insert into runs (job, note) values ('listener', _payload) $$;
  comment on function listener is '@job notify news';

  create sequence tries;
  create function flaky(_request jsonb) returns jsonb language plpgsql as $$
    begin
      if nextval('tries') = 1 then raise exception 'Not yet'; end if;
      insert into runs (job, note) values ('flaky', _request::text);
      return null;
    end $$;
  comment on function flaky is '@job task_idle_wait 1 hour\n@job notify wake';
`);

const query = (text: string, values?: unknown[]) => project.project.database.query(text, values);
const runs = (job: string) => query('select instance, note from runs where job = $1 order by started', [job]);
const locks = () =>
  query(`select pid from pg_locks where locktype = 'advisory' and mode = 'ExclusiveLock' and objid <> 1
    and database = (select oid from pg_database where datname = current_database())`);

/** An instance that has only the named job. */
async function start(job: string, name = 'one', settings = {}) {
  const api = await project.serve({
    ApplicationName: name,
    NpgsqlRest: { IncludeNames: [job] },
    ...settings,
  });
  const stop = () => api.app.drain().then(api.app.close);
  onTestFinished(stop);

  api.app.start();
  await expect.poll(locks, PATIENTLY).toHaveLength(1);
  return Object.assign(api, { stop });
}

test('one instance runs a job, never twice at once, and another takes over when it stops', async () => {
  const first = await start('ticker', 'first');
  await start('ticker', 'second');
  const seen = (await runs('ticker')).length;
  await expect.poll(async () => (await runs('ticker')).length, PATIENTLY).toBeGreaterThan(seen + 5);

  const instances = async () => [...new Set((await runs('ticker')).map(({ instance }) => instance))];
  expect(await instances()).toEqual(['first']);
  await first.stop();
  await expect.poll(instances, PATIENTLY).toEqual(['first', 'second']);

  expect(
    await query('select from runs a join runs b on b.started > a.started and b.started < a.ended'),
  ).toEqual([]);
});

test('task_wait waits its whole interval after each run', async () => {
  await start('waiter');
  await expect.poll(async () => (await runs('waiter')).length, PATIENTLY).toBeGreaterThan(3);

  const gaps = "select started - lag(ended) over (order by started) as gap from runs where job = 'waiter'";
  expect(await query(`select min(gap) > '48ms' as waited from (${gaps}) g`)).toEqual([{ waited: true }]);
});

test('a notification runs once among instances, and the listener reconnects', async () => {
  await start('listener', 'first');
  await start('listener', 'second');
  const heard = async () => (await runs('listener')).map(({ note }) => note);

  await query("notify news, 'before'");
  await expect.poll(heard, PATIENTLY).toEqual(['before']);

  const [{ pid }] = await locks();
  await query(`select pg_terminate_backend(pid) from pg_stat_activity
    where datname = current_database() and application_name in ('first', 'second')`);
  await expect
    .poll(async () => (await locks()).filter((lock) => lock.pid !== pid), PATIENTLY)
    .toHaveLength(1);

  await query("notify news, 'after'");
  await expect.poll(heard, PATIENTLY).toEqual(['before', 'after']);
});

test('the queue of notifications is bounded, and says when it drops one', async () => {
  await query('delete from runs');
  const api = await start('listener', 'one', { Jobs: { MaxQueuedNotifications: 2 } });

  await whileLocked(project.project.database, 1, async () => {
    await query("select pg_notify('news', n::text) from generate_series(1, 3) n");
    await expect.poll(() => api.logged.join(), PATIENTLY).toContain('Jobs:MaxQueuedNotifications');
  });
  await query("notify other, 'unheard'");
  await expect
    .poll(async () => (await runs('listener')).map(({ note }) => note), PATIENTLY)
    .toEqual(['1', '2']);
});

test('a failure is logged and counted, and the job goes on', async () => {
  const api = await start('flaky', 'one', { Metrics: { Enabled: true } });
  await expect.poll(() => api.logged.join(), PATIENTLY).toMatch(/A job failed.*public\.flaky.*Not yet/);

  await query("notify wake, 'up'");
  const figures = async () => (await api.get('/metrics')).body;
  await expect
    .poll(figures, PATIENTLY)
    .toContain('pgfront_job_runs_total{job_name="public.flaky",outcome="done"} 1');
  expect(await figures()).toContain('pgfront_job_runs_total{job_name="public.flaky",outcome="failed"} 1');

  expect((await runs('flaky')).map(({ note }) => JSON.parse(note))).toEqual([
    {
      api_call: '/api/flaky',
      request_context: { ip: null, ua: null, origin: 'job' },
      channel: 'wake',
      payload: 'up',
    },
  ]);
});

test('a pooler that the build did not see is refused, since it would keep the lock', async () => {
  const { manifest, config } = await project.build({ NpgsqlRest: { IncludeNames: ['waiter'] } });
  const pooled = `${project.project.database.url}?pgbouncer=true`;
  let url = project.project.database.url;
  const api = await new LocalApi().start(manifest, (name) =>
    name === 'DATABASE_URL' ? url : config.env(name),
  );

  url = pooled;
  api.app.start();
  await expect
    .poll(() => api.logged.join(), PATIENTLY)
    .toContain('Jobs cannot go through a transaction pooler');
});

test('a SQL file can be a job', async () => {
  project.project.write(
    'sql/sweep.sql',
    "-- @job task_wait 1 hour\r\ninsert into runs (job) values ('file');\r\n",
  );
  const SqlFileSource = { Enabled: true, FilePattern: 'sql/*.sql' };
  const api = await start('none', 'one', { NpgsqlRest: { IncludeNames: ['none'], SqlFileSource } });

  await expect.poll(() => runs('file'), PATIENTLY).toHaveLength(1);
  expect((await api.request('PUT', '/api/sweep')).status).toBe(404);
});
