// What every store and every limiter must do.

import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { memoryLimiter } from '../../../core/features/rate-limits/memory.ts';
import type { Limiter, Rule } from '../../../core/features/rate-limits/port.ts';
import type { Store } from '../../../core/features/store/port.ts';
import { LocalApi, sharedDatabase } from '../../core/auth/apps.ts';
import { PATIENCE } from '../../support/event-stream.ts';
import { SHARED_STORES, useStores } from '../../support/stores.ts';

const HOUR = 3_600_000;
const RateLimiterOptions = { Enabled: true, Policies: { any: { Enabled: true } } };

const stores = useStores();
const shared = sharedDatabase(`
  create function one() returns int language sql return 1;
  comment on function one is 'HTTP GET
    @cached';`);

const builds = new Map<string, Awaited<ReturnType<typeof shared.build>>>();

/** One build of each type serves all tests, each under a prefix of its own. */
async function open(type: string) {
  if (!builds.has(type))
    builds.set(type, await shared.build({ ...stores.settings(type), RateLimiterOptions }, stores.env));

  const { manifest, config } = builds.get(type);
  manifest.features.store.prefix = `${crypto.randomUUID()}:`;
  const { app } = await new LocalApi().start(manifest, config.env);
  const limiter = (rule: Rule): Limiter =>
    type === 'Memory' ? memoryLimiter(rule, 100) : app.context.port('sharedLimiter')('policy', rule);
  return { store: app.context.port('store') as Store, limiter, context: app.context };
}

/** Stops the clock at the start of an hour. Redis keeps its own. */
function stopClock() {
  vi.useFakeTimers({ toFake: ['Date'], now: Math.ceil(Date.now() / HOUR) * HOUR });
  onTestFinished(() => void vi.useRealTimers());
  return (ms: number) => vi.setSystemTime(Date.now() + ms);
}

async function allowedOf(limiter: Limiter, count: number, partition = 'a') {
  const verdicts = await Promise.all(Array.from({ length: count }, () => limiter.take(partition)));
  return verdicts.filter(({ allowed }) => allowed).length;
}

describe.for(['Memory', ...SHARED_STORES])('%s', (type) => {
  test('the store gives text back exactly', async () => {
    const { store } = await open(type);
    const texts = [
      '',
      'OK',
      'null',
      '1.10',
      '{"n": 9007199254740993}',
      '\uFEFFé😀\0\r\n',
      'x'.repeat(2 ** 20),
    ];

    for (const text of texts) {
      await store.set('a key/é', text);
      expect(await store.get('a key/é')).toBe(text);
    }
  });

  test('the store forgets what is deleted and what has expired, and nothing else', async () => {
    const { store } = await open(type);
    await store.set('brief', 'x', 0.5);
    await store.set('kept', 'x', 1);
    await store.set('kept', 'for good');

    await expect.poll(() => store.get('brief'), PATIENCE).toBeUndefined();
    expect(await store.get('kept')).toBe('for good');
    expect([await store.delete('kept'), await store.delete('kept'), await store.delete('brief')]).toEqual([
      true,
      false,
      false,
    ]);
    expect(await store.get('kept')).toBeUndefined();
  });

  test('the store swaps only what is expected, and for only one of a crowd', async () => {
    const { store } = await open(type);
    const crowd = await Promise.all([1, 2, 3].map(() => store.swap('key', undefined, '', HOUR)));
    expect(crowd.sort()).toEqual(['', '', undefined]);

    expect([await store.swap('key', 'other', 'x'), await store.swap('key', '', 'é')]).toEqual(['', '']);
    expect([await store.swap('key', 'é', undefined), await store.get('key')]).toEqual(['é', undefined]);

    await store.swap('key', undefined, 'brief', 1);
    await expect.poll(() => store.get('key'), PATIENCE).toBeUndefined();
  });

  test.for<Rule>([
    { kind: 'fixed-window', limit: 3, windowMs: HOUR },
    { kind: 'sliding-window', limit: 3, windowMs: HOUR, segments: 6 },
    { kind: 'token-bucket', limit: 3, tokens: 3, periodMs: HOUR },
  ])('a $kind admits its limit of a crowd, says when to return, and keeps that promise', async (rule) => {
    const limiter = (await open(type)).limiter(rule);
    const pass = stopClock();

    expect([await allowedOf(limiter, 10), await allowedOf(limiter, 10, 'b')]).toEqual([3, 3]);
    pass(1000);
    expect(await limiter.take('a')).toEqual({ allowed: false, retryMs: HOUR - 1000 });

    pass(HOUR - 1000 + 1);
    expect(await limiter.take('a')).toEqual({ allowed: true });
    pass(5 * HOUR);
    expect(await allowedOf(limiter, 10)).toBe(3);
  });

  test('a bucket fills by its tokens of each period', async () => {
    const limiter = (await open(type)).limiter({ kind: 'token-bucket', limit: 5, tokens: 2, periodMs: HOUR });
    const pass = stopClock();

    expect(await allowedOf(limiter, 9)).toBe(5);
    pass(2.5 * HOUR);
    expect(await allowedOf(limiter, 9)).toBe(4);
  });

  test('a sliding window allows no second burst across the end of a window', async () => {
    const limiter = (await open(type)).limiter({
      kind: 'sliding-window',
      limit: 10,
      windowMs: HOUR,
      segments: 6,
    });
    const pass = stopClock();

    await limiter.take('a');
    pass(HOUR - 1000);
    expect(await allowedOf(limiter, 20)).toBe(9);
    pass(2000);
    expect(await allowedOf(limiter, 20)).toBe(1);
  });

  test('a concurrency limit gives a permit again once one is released', async () => {
    const limiter = (await open(type)).limiter({ kind: 'concurrency', limit: 2, leaseMs: HOUR });
    const verdicts = await Promise.all(['a', 'a', 'a', 'b'].map((partition) => limiter.take(partition)));
    const held = verdicts.filter((verdict) => verdict.allowed);
    expect(held).toHaveLength(3);

    await held[0].release();
    const again = [await limiter.take('a'), await limiter.take('a')];
    expect(again.map(({ allowed }) => allowed)).toEqual([true, false]);
    await Promise.all([...held.slice(1), ...again].map((verdict) => verdict.allowed && verdict.release()));
  });
});

describe.for(SHARED_STORES)('in %s alone', (type) => {
  test('every key of a limit has a lifetime, and shows no partition', async () => {
    const { limiter, context } = await open(type);
    const rules: Rule[] = [
      { kind: 'fixed-window', limit: 1, windowMs: 1e12 },
      { kind: 'sliding-window', limit: 1, windowMs: 1e12, segments: 6 },
      { kind: 'token-bucket', limit: 1, tokens: 1, periodMs: HOUR },
      { kind: 'concurrency', limit: 1, leaseMs: HOUR },
    ];
    for (const rule of rules) {
      const verdict = await limiter(rule).take('an-api-key');
      onTestFinished(() => verdict.allowed && verdict.release?.());
      expect([verdict.allowed, (await limiter(rule).take('an-api-key')).allowed]).toEqual([true, false]);
    }

    const keys = (await stores.redis.send('KEYS', `${context.port('redis').prefix}*`)) as unknown as string[];
    expect(keys).toHaveLength(4);
    expect(keys.join()).not.toContain('an-api-key');
    for (const key of keys) expect(await stores.redis.send('PTTL', key)).toBeGreaterThan(0);
  });

  test('a running request renews its lease, and that of a dead instance runs out', async () => {
    const { limiter, context } = await open(type);
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    onTestFinished(() => void vi.useRealTimers());

    await limiter({ kind: 'concurrency', limit: 1, leaseMs: HOUR }).take('running');
    const [key] = (await stores.redis.send(
      'KEYS',
      `${context.port('redis').prefix}*`,
    )) as unknown as string[];
    await stores.redis.send('PEXPIRE', key, String(HOUR / 2));
    vi.advanceTimersByTime(HOUR / 3);
    await vi.waitFor(
      async () => expect(await stores.redis.send('PTTL', key)).toBeGreaterThan(HOUR / 2),
      PATIENCE,
    );

    // With its timers stopped, an instance is as good as dead.
    const brief = limiter({ kind: 'concurrency', limit: 1, leaseMs: 100 });
    expect((await brief.take('dead')).allowed).toBe(true);
    vi.clearAllTimers();
    vi.useRealTimers();

    const next = await vi.waitUntil(async () => {
      const verdict = await brief.take('dead');
      return verdict.allowed && verdict;
    }, PATIENCE);
    await next.release();
  });
});
