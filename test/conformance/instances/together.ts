import { afterAll, beforeAll, expect, test } from 'vitest';
import type { Target } from '../../../core/platform.ts';
import { startServer } from '../../support/cli.ts';
import { openEventSource, PATIENCE, subscribe } from '../../support/event-stream.ts';
import { whileLocked } from '../../support/locks.ts';
import type { TestRedis } from '../../support/redis.ts';
import { Api } from '../../support/runtimes.ts';
import { untilWaiting } from './callers.ts';

/** Starts a second instance of a project that has the three suites and a shared store, and tests the two together. */
export function twoInstances(first: Api, runtime: Target, redis: () => TestRedis) {
  const second = new Api();
  beforeAll(async () => {
    second.server = await startServer(['serve', '--runtime', runtime], first.project);
    await redis().send('FLUSHALL');
  });
  afterAll(() => second.server?.stop());

  test('they share a cache, and an invalidation on one holds for the other', async () => {
    const miss = await first.get('/api/exact');
    const hit = await second.get('/api/exact');
    expect([hit.body, hit.headers.get('etag')]).toEqual([miss.body, miss.headers.get('etag')]);

    expect((await second.get('/api/exact/invalidate')).body).toBe('{"invalidated":true}');
    expect((await first.get('/api/exact')).body).not.toBe(miss.body);
  });

  test('what one was reading while the other invalidated it is not kept', async () => {
    const [stale] = await whileLocked(first.project.database, 1, async () => {
      const started = [first.get('/api/held?key=crossed')];
      await untilWaiting(first.project.database, 1);
      await second.get('/api/held/invalidate?key=crossed');
      return started;
    });
    expect((await stale).body).not.toBe((await second.get('/api/held?key=crossed')).body);
  });

  test.for(['fixed', 'sliding', 'bucket'])('they share a %s limit', async (name) => {
    expect((await first.get(`/limit/${name}`)).status).toBe(200);
    expect((await second.get(`/limit/${name}`)).status).toBe(429);
  });

  test('they share a concurrency limit, and one queues for the permit of the other', async () => {
    const calls = await whileLocked(first.project.database, 2, async () => {
      const started = [first.get('/limit/alone'), first.get('/limit/queued')];
      await untilWaiting(first.project.database, 2);

      started.push(second.get('/limit/queued'));
      expect((await second.get('/limit/alone')).status).toBe(429);
      return started;
    });
    expect((await Promise.all(calls)).map(({ status }) => status)).toEqual([200, 200, 200]);
  });

  test('an event crosses from one to an EventSource on the other', async () => {
    const messages = await openEventSource(`${second.url}/api/say/info`);
    await first.post('/api/say', { text: 'across' });
    await expect.poll(() => messages, PATIENCE).toEqual(['across']);
  });

  test('without the store both answer from the database, and all mends when it is back', async () => {
    const stream = await subscribe(`${second.url}/api/say/info`);
    await redis().stop();

    const [one, two] = [await first.get('/api/exact'), await second.get('/api/exact')];
    expect([one.status, two.status]).toEqual([200, 200]);
    expect(one.body).not.toBe(two.body);
    expect((await first.post('/api/say', { text: 'lost' })).status).toBe(204);
    expect((await first.get('/api/exact/invalidate')).status).toBe(503);

    await redis().start();
    const agree = async () => (await first.get('/api/exact')).body === (await second.get('/api/exact')).body;
    await expect.poll(agree, PATIENCE).toBe(true);

    await expect.poll(() => stream.text.match(/: connected/g).length, PATIENCE).toBe(2);
    await first.post('/api/say', { text: 'mended' });
    await stream.until('mended');
  });
}
