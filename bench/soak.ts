// npm run soak -- [--minutes N]: good and bad requests for minutes on end. Fails unless memory and connections level off.

import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { SignJWT } from 'jose';
import { median, memoryOf, printTable, whole } from './measure.ts';
import { openWorkspace } from './workspace.ts';

const { values: options } = parseArgs({ options: { minutes: { type: 'string', default: '4' } } });
const SAMPLES = 24;
const CLIENTS = 16;
const JWT_SECRET = 'a-secret-for-this-soak-alone-0123456789';

const SCHEMA = `
  create unlogged table notes (text text);
  create function add_note(_text text) returns void language sql as 'insert into notes values (_text)';
  create function get_rows(_count int) returns table (id int, name text) language sql stable
    as 'select n, repeat(md5(n::text), 10) from generate_series(1, _count) n';
  create function get_cached(_key text) returns text language sql return repeat(_key, 20);
  create function get_mine() returns text language sql return current_setting('request.user_id');
  create function get_slowly() returns text language sql return pg_sleep(5)::text;
  create function get_error() returns void language plpgsql as $$ begin raise 'No.'; end $$;
  create function announce() returns void language plpgsql as $$ begin raise info 'News'; end $$;

  comment on function add_note is 'HTTP';
  comment on function get_rows is 'HTTP';
  comment on function get_cached is 'HTTP\n@cached _key\n@cache_expires_in 5s';
  comment on function get_mine is 'HTTP\n@authorize\n@user_context';
  comment on function get_slowly is 'HTTP';
  comment on function get_error is 'HTTP';
  comment on function announce is 'HTTP\n@sse';`;

const SETTINGS = {
  Auth: { JwtAuth: true, JwtSecret: '{JWT_SECRET}' },
  // The cache must be full by the end of the warm-up, or filling it would look like a leak.
  CacheOptions: { Enabled: true, MemoryCacheMaxEntries: 2000 },
  NpgsqlRest: { RequiresAuthorization: false },
};

const workspace = await openWorkspace(SCHEMA, SETTINGS, { JWT_SECRET });
try {
  workspace.pgfront('build', '--target', 'node');
  const { url, pid } = await workspace.start([process.execPath, '.pgfront/node/server.mjs']);
  const statuses = new Map<string, number>();
  let running = true;

  const clients = Array.from({ length: CLIENTS }, async () => {
    while (running) {
      const outcome = await send(url).catch((error) =>
        error.name === 'TimeoutError' ? 'hung up' : 'broken',
      );
      statuses.set(outcome, (statuses.get(outcome) ?? 0) + 1);
    }
  });

  const samples: Record<string, number>[] = [];
  while (samples.length < SAMPLES) {
    await sleep((Number(options.minutes) * 60_000) / SAMPLES);
    const backends = await workspace.sql`select pid from pg_stat_activity where application_name = 'pgfront'`;
    samples.push({
      'Memory, MB': memoryOf(pid),
      'Open files': readdirSync(`/proc/${pid}/fd`).length,
      'Database connections': backends.length,
    });
    await workspace.sql`select pg_terminate_backend(${backends[0].pid})`;
  }
  running = false;
  await Promise.all(clients);

  console.log(Array.from(statuses, ([status, count]) => `${status}: ${whole(count)}`).join('; '));
  report(samples);
} finally {
  await workspace.close();
}

/** One request, of a kind chosen at random. */
async function send(url: string): Promise<string> {
  const key = crypto.randomUUID();
  const hangUp = () => ({ signal: AbortSignal.timeout(30) });
  const signedIn = async () => {
    const token = new SignJWT({ user_id: key }).setProtectedHeader({ alg: 'HS256' }).setExpirationTime('1h');
    return { headers: { authorization: `Bearer ${await token.sign(Buffer.from(JWT_SECRET))}` } };
  };

  const kinds: [weight: number, path: string, init?: () => RequestInit | Promise<RequestInit>][] = [
    [20, 'get-rows?count=10'],
    [20, `get-cached?key=${key}`],
    [20, 'get-mine', signedIn],
    [20, 'add-note', () => ({ method: 'POST', body: JSON.stringify({ text: key }) })],
    [5, 'add-note', () => ({ method: 'POST', body: '{' })],
    [5, 'get-error'],
    [5, 'announce', () => ({ method: 'POST' })],
    [1, 'get-rows?count=5000'],
    [1, 'get-rows?count=100000', hangUp],
    [1, 'get-slowly', hangUp],
    [2, 'announce/info', hangUp],
  ];
  const choices = kinds.flatMap((kind) => Array.from({ length: kind[0] }, () => kind));
  const [, path, init] = choices[Math.floor(Math.random() * choices.length)];

  const response = await fetch(`${url}/api/${path}`, await init?.());
  await response.arrayBuffer();
  return String(response.status);
}

/** The first quarter is the warm-up. The last may be at most a fifth above the second. */
function report(samples: Record<string, number>[]): void {
  const size = SAMPLES / 4;
  const rows = Object.keys(samples[0]).map((name) => {
    const values = samples.map((sample) => sample[name]);
    const quarters = [0, 1, 2, 3].map((index) => median(values.slice(index * size, (index + 1) * size)));

    const levels = quarters[3] <= 1.2 * quarters[1];
    if (!levels) process.exitCode = 1;
    return [name, ...quarters.map(whole), levels ? 'yes' : 'no'];
  });
  printTable('The median of each quarter', ['', '1', '2', '3', '4', 'Levels off'], rows);
}
