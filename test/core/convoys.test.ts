import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { createNodeApp } from '../../adapters/node/index.ts';
import { requestContext } from '../../core/features/request-context/index.ts';
import { expectWaiting } from '../faults/schema.ts';
import { whileLocked } from '../support/locks.ts';
import { buildProject, createProject } from '../support/project.ts';

const NUMBERS = [1, 2, 3, 4, 5, 6];
let project;
let manifest;
const apps = [];

beforeAll(async () => {
  project = await createProject({
    sql: `
      create unlogged table visits (n int);
      -- Waits for as long as a test holds the lock of that number.
      create function visit(_n int, out n int, out tenant text, out backend int, out transaction text) language plpgsql as $$
      begin
        insert into visits values (_n);
        perform pg_advisory_xact_lock_shared(_n);
        if _n < 0 then raise 'No %.', _n; end if;
        select _n, current_setting('app.tenant', true), pg_backend_pid(), pg_current_xact_id() into n, tenant, backend, transaction;
      end $$;
      comment on function visit is 'HTTP GET';

      create function post_visit(_n int) returns json language sql return to_json(visit(_n));
      comment on function post_visit is 'HTTP POST\n@param_type query_string';`,
    settings: {
      NpgsqlRest: {
        BeforeRoutineCommands: [
          {
            Sql: `select set_config('app.tenant', $1, true)`,
            Parameters: [{ Source: 'RequestHeader', Name: 'X-Tenant' }],
          },
        ],
      },
    },
  });
  ({ manifest } = await buildProject(project));
});
afterAll(async () => {
  for (const app of apps) await app.close();
  await project.remove();
});

function start({ limits = {}, query = '', method = 'GET', path = 'visit' } = {}) {
  const app = createNodeApp({
    manifest: {
      ...manifest,
      settings: { ...manifest.settings, logLevel: 'off', limits: { ...manifest.settings.limits, ...limits } },
    },
    features: [requestContext],
    env: (name) => (name === 'DATABASE_URL' ? project.env.DATABASE_URL + query : undefined),
  });
  apps.push(app);

  const send = async (n) =>
    (await app.request(`/api/${path}?n=${n}`, { method, headers: { 'x-tenant': `t${n}` } })).json();
  return { send, sendAll: (numbers) => Promise.all(numbers.map(send)) };
}

const distinct = (answers, key) => new Set(answers.map((answer) => answer[key])).size;

/** With the clock stopped, a call counts as quick however busy this machine is. */
async function warmedUp(options?) {
  const client = start(options);
  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now());
  await client.send(0).finally(() => clock.mockRestore());
  await project.database.query('truncate visits');
  return client;
}

const visits = async () =>
  (await project.database.query('select n from visits order by 1')).map(({ n }) => n);

// The first of a burst finds nothing under way, and goes alone.
test('calls that arrive together share a connection, but no transaction and no context', async () => {
  const answers = await (await warmedUp()).sendAll(NUMBERS);

  expect(answers.map(({ n, tenant }) => [n, tenant])).toEqual(NUMBERS.map((n) => [n, `t${n}`]));
  expect([distinct(answers.slice(1), 'backend'), distinct(answers, 'transaction')]).toEqual([1, 6]);
});

test("one call's error is its own", async () => {
  const answers = await (await warmedUp()).sendAll([1, 2, -3, 4]);

  expect(answers.map(({ n, title }) => n ?? title)).toEqual([1, 2, 'No -3.', 4]);
  expect(await visits()).toEqual([1, 2, 4]);
});

test('a call that waits on a lock does not keep the others, and nothing is applied twice', async () => {
  const { send } = await warmedUp();

  const [blocked] = await whileLocked(project.database, 3, async () => {
    const [first, second, third, ...rest] = NUMBERS.map(send);
    expect((await Promise.all([first, second, ...rest])).map(({ n }) => n)).toEqual([1, 2, 4, 5, 6]);
    await expectWaiting(project.database, [3]);
    return [third];
  });

  expect((await blocked).n).toBe(3);
  expect(await visits()).toEqual(NUMBERS);
});

test('when the backend is terminated, each call gets its answer or an error, and none is repeated', async () => {
  const { sendAll } = await warmedUp();
  await project.database.query(`
    create function quit() returns trigger language plpgsql as 'begin perform pg_terminate_backend(pg_backend_pid()); return new; end';
    create trigger quit before insert on visits for each row when (new.n = 30) execute function quit()`);

  const answers = await sendAll([10, 20, 30, 40]);
  expect(answers.map(({ n, status }) => n ?? status)).toEqual([10, 20, 500, 500]);
  expect(await visits()).toEqual([10, 20]);
});

test.each([
  ['a POST', { method: 'POST', path: 'post-visit' }],
  ['a limit of 1', { limits: { convoyCalls: 1 } }],
  ['a pooler', { query: '?pgbouncer=true' }],
])('with %s, every call has a connection to itself', async (_, options) => {
  const { sendAll } = await warmedUp(options);

  const [answers] = await whileLocked(project.database, 1, async () => {
    const sent = sendAll([1, 1, 1, 1]);
    await expectWaiting(project.database, [1, 1, 1, 1]);
    return [sent];
  });

  expect(distinct(await answers, 'backend')).toBe(4);
  // A convoy would have been cancelled first, and have left dead rows before these.
  expect(await project.database.query('select max(ctid)::text from visits')).toEqual([{ max: '(0,4)' }]);
});
