import { expect, test } from 'vitest';
import { PATIENCE } from '../../support/event-stream.ts';
import { whileLocked } from '../../support/locks.ts';
import { can } from '../../support/runtimes.ts';
import type { Suite } from '../../support/suite.ts';
import { asUser, callAndLeave, JWT_SETTINGS, untilWaiting } from './callers.ts';

/** A shared window starts with the clock, so one of ten years will hardly end during a test. */
export const LONG = 315_360_000;

const one = { Enabled: true, PermitLimit: 1, WindowSeconds: LONG, QueueLimit: 0 };
const by = (...Sources: object[]) => ({ Partition: { Sources } });

const Policies = {
  fixed: { ...one, Type: 'FixedWindow' },
  sliding: { ...one, Type: 'SlidingWindow' },
  bucket: { ...one, Type: 'TokenBucket', TokenLimit: 1, ReplenishmentPeriodSeconds: LONG },
  address: { ...one, PermitLimit: 2, ...by({ Type: 'IpAddress' }) },
  caller: {
    ...one,
    StatusCode: 503,
    StatusMessage: 'One each.',
    ...by(
      { Type: 'Claim', Name: 'user_id' },
      { Type: 'Header', Name: 'X-Key' },
      { Type: 'Static', Value: 'rest' },
    ),
  },
  visitors: { ...one, Partition: { BypassAuthenticated: true } },
  guesses: one,
  alone: { ...one, Type: 'Concurrency' },
  queued: { ...one, Type: 'Concurrency', QueueLimit: 2 },
};

export const rateLimits: Suite = {
  settings: {
    ...JWT_SETTINGS,
    RateLimiterOptions: { Enabled: true, Policies },
    NpgsqlRest: {
      AuthenticationOptions: { BasicAuth: { SslRequirement: 'Ignore', UseDefaultPasswordHasher: false } },
    },
  },

  sql: Object.keys(Policies)
    .map(
      (name) => `
        create function limit_${name}() returns int language sql as $$ select pg_advisory_xact_lock_shared(2); select 1 $$;
        comment on function limit_${name} is 'HTTP GET /limit/${name}
          @rate_limiter ${name}
          ${name === 'guesses' ? '@basic_auth demo sample' : ''}';`,
    )
    .concat(`
        create function limit_long() returns setof text language sql as $$ select repeat('x', 997) from generate_series(1, 2000) $$;
        comment on function limit_long is 'HTTP GET /limit/long
          @rate_limiter alone';`)
    .join('\n'),

  tests(api, runtime) {
    const status = async (name: string, headers?: Record<string, string>) =>
      (await api.get(`/limit/${name}`, headers)).status;

    test.for(['fixed', 'sliding', 'bucket'])('a %s limit of 1 gives 200, then 429', async (name) => {
      expect(await status(name)).toBe(200);

      const refusal = await api.get(`/limit/${name}`);
      expect(refusal).toMatchObject({ status: 429, body: 'Too many requests. Please try again later.' });
      expect(Number(refusal.headers.get('retry-after'))).toBeGreaterThan(1);
    });

    test('X-Forwarded-For does not make another address', async () => {
      const from = (address: string) => api.get('/limit/address', { 'x-forwarded-for': address });
      const answers = [await from('192.0.2.1'), await from('192.0.2.2'), await from('192.0.2.3')];

      expect(answers.map((answer) => answer.status)).toEqual([200, 200, 429]);
      expect(answers[2].headers.get('retry-after')).toMatch(/^\d+$/);
    });

    test('the first source with a value names the partition, and no header can pass for a claim', async () => {
      const callers = [await asUser(1), await asUser(2), { 'x-key': '1' }, { 'x-key': 'rest' }, {}];
      const round = () => Promise.all(callers.map((headers) => status('caller', headers)));

      expect(await round()).toEqual(Array(5).fill(200));
      expect(await round()).toEqual(Array(5).fill(503));
      expect((await api.get('/limit/caller')).body).toBe('One each.');
    });

    test('BypassAuthenticated spares those who are signed in, and not a bad token', async () => {
      expect([await status('visitors'), await status('visitors')]).toEqual([200, 429]);
      expect(await status('visitors', await asUser(1))).toBe(200);
      expect(await status('visitors', { authorization: 'Bearer nonsense' })).toBe(429);
    });

    test('a wrong password is counted', async () => {
      const guess = { authorization: `Basic ${btoa('demo:wrong')}` };
      expect([await status('guesses', guess), await status('guesses', guess)]).toEqual([401, 429]);
    });

    test('the permit of a streamed answer is back with its last byte', async () => {
      expect((await api.get('/limit/long')).body).toHaveLength(2_000_001);
      expect(await status('alone')).toBe(200);
    });

    test('a concurrency permit is held while its request runs, and is back with the answer', async () => {
      const [first] = await whileLocked(api.project.database, 2, async () => {
        const started = [status('alone')];
        await untilWaiting(api.project.database, 1);
        expect(await status('alone')).toBe(429);
        return started;
      });
      expect([await first, await status('alone'), await status('alone')]).toEqual([200, 200, 200]);
    });

    test.skipIf(!can(runtime, 'hang-ups', 'cancel'))(
      'a client that leaves gives its permit back',
      async () => {
        await whileLocked(api.project.database, 2, async () => {
          const leave = callAndLeave(`${api.url}/limit/alone`);
          await untilWaiting(api.project.database, 1);
          leave();
          await untilWaiting(api.project.database, 0);
        });
        await expect.poll(() => status('alone'), PATIENCE).toBe(200);
      },
    );

    // A queue is one instance's, and on Lambda each request has an instance to itself.
    test.skipIf(runtime === 'lambda')(
      'a queue holds as many as it may, and serves them one by one',
      async () => {
        const calls = await whileLocked(api.project.database, 2, async () => {
          const started = Array.from({ length: 4 }, () => status('queued'));
          expect(await Promise.race(started)).toBe(429);
          await untilWaiting(api.project.database, 1);
          return started;
        });
        expect((await Promise.all(calls)).sort()).toEqual([200, 200, 200, 429]);
      },
    );
  },
};
