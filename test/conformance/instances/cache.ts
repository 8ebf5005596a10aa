import { expect, test } from 'vitest';
import { PATIENCE } from '../../support/event-stream.ts';
import { whileLocked } from '../../support/locks.ts';
import { can } from '../../support/runtimes.ts';
import type { Suite } from '../../support/suite.ts';
import { asUser, callAndLeave, JWT_SETTINGS, untilWaiting } from './callers.ts';

export const cache: Suite = {
  settings: {
    ...JWT_SETTINGS,
    CacheOptions: {
      Enabled: true,
      InvalidateCacheSuffix: 'invalidate',
      MaxCacheableRows: 3,
      SharedMissWaitTimeout: '30 seconds',
    },
  },

  sql: `
    create sequence calls;

    create function exact() returns json language sql as $$
      select format('{"call": %s, "big": 9007199254740993, "n": 1.10, "text": "é😀"}', nextval('calls'))::json $$;
    comment on function exact is 'HTTP GET
      @cached
      X-Kind: exact';

    create function bytes() returns bytea language sql as $$
      select int8send(nextval('calls')) || decode(string_agg(lpad(to_hex(n), 2, '0'), ''), 'hex') from generate_series(0, 255) n $$;
    comment on function bytes is 'HTTP GET
      @cached';

    create function pair(_a text default null, _b text default null) returns text language sql as $$
      select concat_ws(' ', quote_nullable(_a), quote_nullable(_b), nextval('calls')) $$;
    comment on function pair is 'HTTP GET
      @cached _a, _b';

    create function rows_of(_count int) returns setof bigint language sql as $$
      select nextval('calls') from generate_series(1, _count) $$;
    comment on function rows_of is 'HTTP GET
      @cached';

    create table failing as select true as fails;
    create function shaky() returns text language plpgsql as $$ begin
      if (select fails from failing) then raise 'not now'; end if;
      return 'fine';
    end $$;
    comment on function shaky is 'HTTP GET
      @cached';

    create function held(_key text) returns bigint language sql as $$
      select pg_advisory_xact_lock_shared(1); select nextval('calls') $$;
    comment on function held is 'HTTP GET
      @cached';

    create function by_context() returns text language sql as $$
      select current_setting('request.user_id', true) || ' ' || nextval('calls') $$;
    comment on function by_context is 'HTTP GET
      @authorize
      @user_context
      @cached';

    create function by_parameter(_user_id text) returns text language sql as $$ select _user_id || ' ' || nextval('calls') $$;
    comment on function by_parameter is 'HTTP GET
      @authorize
      @user_params
      @cached';`,

  tests(api, runtime) {
    const body = async (path: string, headers?: Record<string, string>) =>
      (await api.get(path, headers)).body;

    test('a hit equals the miss, with its headers and every digit', async () => {
      const [miss, hit] = [await api.get('/api/exact'), await api.get('/api/exact')];

      expect(miss.body).toContain('"big": 9007199254740993, "n": 1.10, "text": "é😀"');
      expect(hit.body).toBe(miss.body);
      for (const name of ['content-type', 'x-kind', 'etag'])
        expect(hit.headers.get(name)).toBe(miss.headers.get(name) ?? 'absent');
    });

    test('all 256 byte values come back from the cache', async () => {
      const read = async () => Buffer.from(await (await api.fetch('/api/bytes')).arrayBuffer());
      const miss = await read();

      expect([...miss.subarray(8)]).toEqual(Array.from({ length: 256 }, (_, byte) => byte));
      expect([await read(), await read()]).toEqual([miss, miss]);
    });

    test('a client that has the answer gets 304, until the answer changes', async () => {
      const tag = (await api.get('/api/exact')).headers.get('etag');
      const again = await api.get('/api/exact', { 'if-none-match': `"other", W/${tag.replace('W/', '')}` });
      expect(again).toMatchObject({ status: 304, body: '' });

      expect(await body('/api/exact/invalidate')).toBe('{"invalidated":true}');
      expect((await api.get('/api/exact', { 'if-none-match': tag })).status).toBe(200);
    });

    test('no two requests share a key', async () => {
      const long = 'x'.repeat(600);
      const queries = [
        'a=x',
        'b=x',
        'a=',
        '',
        'a=undefined',
        'a=x&b=y',
        'a=x%1Fy',
        'a=x|1:y',
        `a=${long}1`,
        `a=${long}2`,
      ];
      const readAll = () => Promise.all(queries.map((query) => body(`/api/pair?${query}`)));
      const answers = await readAll();

      expect(new Set(answers).size).toBe(queries.length);
      expect(await readAll()).toEqual(answers);
    });

    test('an invalidation removes one entry, and says whether it was there', async () => {
      const [gone, kept] = [await body('/api/pair?a=gone'), await body('/api/pair?a=kept')];

      expect(await body('/api/pair/invalidate?a=gone')).toBe('{"invalidated":true}');
      expect(await body('/api/pair/invalidate?a=gone')).toBe('{"invalidated":false}');
      expect(await body('/api/pair?a=gone')).not.toBe(gone);
      expect(await body('/api/pair?a=kept')).toBe(kept);
    });

    test('a set beyond MaxCacheableRows is sent and not kept', async () => {
      expect(await body('/api/rows-of?count=3')).toBe(await body('/api/rows-of?count=3'));

      const first = await body('/api/rows-of?count=4');
      expect(JSON.parse(first)).toHaveLength(4);
      expect(await body('/api/rows-of?count=4')).not.toBe(first);
    });

    test('an error is not kept', async () => {
      expect((await api.get('/api/shaky')).status).toBe(400);
      await api.query('update failing set fails = false');
      expect(await body('/api/shaky')).toBe('fine');
    });

    test.for(['/api/by-context', '/api/by-parameter'])(
      '%s keeps each user an answer, and checks access first',
      async (path) => {
        const [one, two] = [await asUser(1), await asUser(2)];
        const first = await body(path, one);

        expect(first).toMatch(/^1 /);
        expect(await body(path, two)).toMatch(/^2 /);
        expect(await body(path, one)).toBe(first);
        expect((await api.get(path)).status).toBe(401);
        expect((await api.get(`${path}/invalidate`)).status).toBe(401);
      },
    );

    test('20 misses at once make one call', async () => {
      const calls = await whileLocked(api.project.database, 1, async () => {
        const started = Array.from({ length: 20 }, () => body('/api/held?key=crowd'));
        await untilWaiting(api.project.database, 1);
        return started;
      });
      expect(new Set(await Promise.all(calls)).size).toBe(1);
    });

    test.skipIf(!can(runtime, 'hang-ups', 'cancel'))(
      'when the first of 20 leaves, the other 19 finish',
      async () => {
        const backends = `select pid, query_start::text from pg_stat_activity where datname = current_database() and wait_event = 'advisory'`;

        const calls = await whileLocked(api.project.database, 1, async () => {
          const leave = callAndLeave(`${api.url}/api/held?key=left`);
          await untilWaiting(api.project.database, 1);
          const first = await api.query(backends);

          const others = Array.from({ length: 19 }, () => api.get('/api/held?key=left'));
          await api.get('/api/exact');
          leave();
          await expect.poll(() => api.query(backends), PATIENCE).not.toEqual(first);
          return others;
        });

        const answers = await Promise.all(calls);
        expect(answers.map(({ status }) => status)).toEqual(Array(19).fill(200));
        expect(new Set(answers.map((answer) => answer.body)).size).toBe(1);
      },
    );

    test('what was being read while it was invalidated is not kept', async () => {
      const [stale] = await whileLocked(api.project.database, 1, async () => {
        const started = [body('/api/held?key=stale')];
        await untilWaiting(api.project.database, 1);
        await api.get('/api/held/invalidate?key=stale');
        return started;
      });
      expect(await stale).not.toBe(await body('/api/held?key=stale'));
    });
  },
};
