import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { whileLocked } from '../support/locks.ts';
import { can, onEveryRuntime } from '../support/runtimes.ts';
import { expectEndless, expectWaiting, sql } from './schema.ts';

const settings = {
  Lambda: { InvokeMode: 'ResponseStream' },
  Limits: { MaxBodyBytes: 10_000, BodyTimeout: '1s', SlowClientTimeout: '3s', MaxParameters: 50 },
};

onEveryRuntime('difficult clients', { sql, settings }, (api, runtime) => {
  /** A client that speaks HTTP by hand, and reads only when asked. */
  async function openSocket(text: string) {
    const socket = connect(Number(new URL(api.url).port), '127.0.0.1').on('error', () => {});
    onTestFinished(() => void socket.destroy());
    await once(socket, 'connect');
    socket.write(text);
    return socket;
  }
  const request = (line: string, headers = '') => `${line} HTTP/1.1\r\nHost: localhost\r\n${headers}\r\n`;
  const statusFrom = async (socket) => Number(String((await once(socket, 'data'))[0]).split(' ')[1]);

  test('a query that waits on a lock stalls no other request', async () => {
    const { database } = api.project;
    const [waiting] = await whileLocked(database, 1, async () => {
      const blocked = api.get('/api/wait-for?lock=1');
      await expectWaiting(database, [1]);

      const others = await Promise.all(Array.from({ length: 20 }, () => api.get('/api/get-ok')));
      expect(others.map(({ body }) => body)).toEqual(Array(20).fill('ok'));
      return [blocked];
    });
    expect((await waiting).body).toBe('1');
  });

  test.skipIf(!can(runtime, 'hang-ups', 'cancel'))(
    "a client that hangs up has its query cancelled, and nobody else's",
    async () => {
      const { database } = api.project;
      const [staying] = await whileLocked(database, 2, () =>
        whileLocked(database, 3, async () => {
          const other = api.get('/api/wait-for?lock=3');
          const leaving = await openSocket(request('GET /api/wait-for?lock=2'));
          await expectWaiting(database, [2, 3]);

          // workerd takes an orderly close for a client that has only finished sending.
          leaving.resetAndDestroy();
          await expectWaiting(database, [3]);
          return [other];
        }),
      );
      expect((await staying).body).toBe('3');
    },
  );

  test.skipIf(!can(runtime, 'back-pressure'))(
    'a client that stops reading holds the database back, and is dropped in the end',
    async () => {
      await openSocket(request('GET /api/get-endless'));

      await expectEndless(api.project.database, ['ClientWrite']);
      expect((await api.get('/api/get-ok')).body).toBe('ok');
      await expectEndless(api.project.database, []);
    },
  );

  // A function URL receives the whole body before the function is called.
  test.skipIf(runtime === 'lambda')('a client that stops sending is answered 408', async () => {
    const socket = await openSocket(`${request('POST /api/write', 'Content-Length: 100\r\n')}{"id"`);
    expect(await statusFrom(socket)).toBe(408);
  });

  test('a body beyond the limit is 413, with or without a length', async () => {
    const large = JSON.stringify({ id: 1, filler: 'x'.repeat(10_000) });
    const chunked = await openSocket(
      `${request('POST /api/write', 'Transfer-Encoding: chunked\r\n')}${large.length.toString(16)}\r\n${large}\r\n0\r\n\r\n`,
    );

    expect(await statusFrom(chunked)).toBe(413);
    expect((await api.post('/api/write', large)).status).toBe(413);
  });

  test('a long URL, too many parameters and a query string that is not UTF-8 are refused', async () => {
    expect((await api.get(`/api/get-ok?a=${'x'.repeat(9000)}`)).status).toBe(414);
    expect((await api.get(`/api/get-ok?${'a=1&'.repeat(51)}`)).body).toContain('more than 50 parameters');
    expect((await api.get('/api/get-ok?a=%FF')).body).toContain('not valid UTF-8');
  });

  test.runIf(runtime === 'node')('headers beyond the limit are 431', async () => {
    expect((await api.get('/api/get-ok', { 'x-filler': 'x'.repeat(20_000) })).status).toBe(200);
    expect(
      await statusFrom(await openSocket(request('GET /api/get-ok', `X-Filler: ${'x'.repeat(40_000)}\r\n`))),
    ).toBe(431);
  });
});
