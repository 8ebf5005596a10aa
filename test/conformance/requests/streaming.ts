import { expect, test } from 'vitest';
import { whileLocked } from '../../support/locks.ts';
import { can } from '../../support/runtimes.ts';
import type { Suite } from '../../support/suite.ts';

export const streaming: Suite = {
  settings: { Limits: { MaxBufferedBytes: 100_000 }, Lambda: { InvokeMode: 'ResponseStream' } },
  sql: `
    create function get_many(_count int, _fail_at int default 0) returns table (n int, share int, filler text) language sql stable
      as $$ select n, (n - _fail_at) / (n - _fail_at), repeat('x', 1000) from generate_series(1, _count) n $$;
    comment on function get_many is 'HTTP';

    create table bulk_parents (id int primary key);
    create table bulk (parent int references bulk_parents deferrable initially deferred, filler text);
    create function write_many() returns setof bulk language sql
      as $$ insert into bulk select 1, repeat('x', 1000) from generate_series(1, 500) returning * $$;
    comment on function write_many is 'HTTP\n@raw';

    create function get_gated() returns table (n int, filler text) language sql stable as $$
      select n, case when n = 30 then pg_advisory_xact_lock(7)::text else repeat('x', 1000) end from generate_series(1, 30) n $$;
    comment on function get_gated is 'HTTP\n@buffer_rows 1';`,

  tests(api, runtime) {
    const withEarlyRows = test.skipIf(!can(runtime, 'early-rows'));

    test('a large result arrives whole, as a stream', async () => {
      const response = await api.fetch('/api/get-many?count=5000');
      const rows = await response.json();

      expect(response.headers.has('content-length')).toBe(false);
      expect(rows.map(({ n }) => n)).toEqual(Array.from({ length: 5000 }, (_, index) => index + 1));
    });

    test('a failure before anything was sent is an error', async () => {
      expect(await api.get('/api/get-many?count=50&failAt=40')).toMatchObject({
        status: 500,
        type: 'application/problem+json',
      });
    });

    withEarlyRows.each([
      ['GET', '/api/get-many?count=5000&failAt=4000'],
      ['POST', '/api/write-many'],
    ])('a failure after the first bytes of %s %s breaks the response off', async (method, path) => {
      await expect(api.request(method, path, undefined, { 'accept-encoding': 'identity' })).rejects.toThrow();
    });

    withEarlyRows('with @buffer_rows, rows arrive while the query still runs', async () => {
      await whileLocked(api.project.database, 7, async () => {
        const reader = (await api.fetch('/api/get-gated')).body.getReader();
        expect(new TextDecoder().decode((await reader.read()).value)).toMatch(/^\[\{"n":1,/);
        await reader.cancel();
      });
    });

    withEarlyRows('HEAD of a large result holds no connection', async () => {
      expect((await api.request('HEAD', '/api/get-many?count=1000000')).status).toBe(200);

      const running =
        "select count(*)::int from pg_stat_activity where datname = current_database() and state = 'active' and query like '%public.get_many' || '(%'";
      await expect.poll(() => api.query(running), { timeout: 10_000 }).toEqual([{ count: 0 }]);
    });
  },
};
