import { expect } from 'vitest';

export const sql = `
  create table writes (id int);

  create function get_ok() returns text language sql return 'ok';
  comment on function get_ok is 'HTTP';

  create function write(_id int) returns int language sql as 'insert into writes values (_id) returning id';
  comment on function write is 'HTTP';

  -- Waits for as long as a test holds the lock.
  create function wait_for(_lock int) returns int language sql as 'select pg_advisory_xact_lock_shared(_lock); select _lock';
  comment on function wait_for is 'HTTP GET';

  create function get_endless() returns setof text language sql stable as $$ select repeat('x', 1000) from generate_series(1, 1000) a, generate_series(1, 10000) b $$;
  comment on function get_endless is 'HTTP';`;

const POLL = { timeout: 15_000 };

/** Waits until exactly these locks are being waited for. */
export function expectWaiting(database, locks: number[]) {
  const waiting = `select objid::int from pg_locks
    where locktype = 'advisory' and not granted and database = (select oid from pg_database where datname = current_database()) order by 1`;
  return expect
    .poll(async () => (await database.query(waiting)).map(({ objid }) => objid), POLL)
    .toEqual(locks);
}

/** Waits until the endless query is in this state: blocked on its socket, or gone. */
export function expectEndless(database, events: string[]) {
  const state = `select wait_event from pg_stat_activity where datname = current_database() and state = 'active' and query like 'select public.get_endless%'`;
  return expect
    .poll(async () => (await database.query(state)).map(({ wait_event }) => wait_event), POLL)
    .toEqual(events);
}

/** Clients that write new ids until stopped, and remember which were acknowledged. */
export function startWriters(url: string, clients = 8) {
  const acknowledged: number[] = [];
  let next = 0;
  let stopped = false;

  const running = Array.from({ length: clients }, async () => {
    while (!stopped && next < 50_000) {
      const id = next++;
      const body = await fetch(`${url}/api/write`, {
        method: 'POST',
        body: JSON.stringify({ id }),
        signal: AbortSignal.timeout(30_000),
      })
        .then((response) => response.text())
        .catch((error) =>
          error.name === 'TimeoutError' ? Promise.reject(new Error('A request hung.')) : '',
        );

      if (body === String(id)) acknowledged.push(id);
      else await new Promise((resolve) => setTimeout(resolve, 20));
    }
  });

  return {
    /** Resolves once more writes have succeeded. */
    progress() {
      const wanted = acknowledged.length + 30;
      return expect.poll(() => acknowledged.length, POLL).toBeGreaterThan(wanted);
    },

    /** No acknowledged write is lost, and no write is applied twice. */
    async stopAndCheck(query) {
      stopped = true;
      await Promise.all(running);

      const stored = (await query('select id from writes')).map(({ id }) => id);
      const distinct = new Set(stored);
      expect(stored).toHaveLength(distinct.size);
      expect(acknowledged.filter((id) => !distinct.has(id))).toEqual([]);
    },
  };
}
