import { expect, test } from 'vitest';
import { whileLocked } from '../../support/locks.ts';
import type { Suite } from '../../support/suite.ts';
import { answer, blocked, db, http, logged, notes, outside, PATIENTLY, run } from './fixture.ts';

export const options: Suite = {
  settings: { Tasks: { MaxDepth: 3, MaxTasks: 20 } },
  sql: `
    create function again(_request jsonb) returns jsonb language sql
      return '{"proxy_tasks": [{"service": "db", "data": {"api_call": "again"}}]}'::jsonb;
    comment on function again is '@tasks';

    create function refuse() returns void language plpgsql as $$ begin raise exception 'Not today'; end $$;
    comment on function refuse is 'HTTP\n@internal';`,

  tests(api, runtime) {
    test('self tasks run in order, and the last one answers unless the function has a body of its own', async () => {
      const steps = [1, 2, 3].map((value) => db('/api/note', { topic: 'order', value }));
      expect(await run(api, http(), ...steps)).toMatchObject({ status: 200, body: '7' });
      expect(await notes(api, 'order')).toEqual([1, 2, 3]);

      const own = { http_response: { body: 'mine' }, proxy_tasks: [http()] };
      expect((await answer(api, own)).body).toBe('mine');
      const statusOnly = { http_response: { http_code: 201 }, proxy_tasks: [http()] };
      expect(await answer(api, statusOnly)).toMatchObject({ status: 201, body: 'ok' });
    });

    test("toClient passes on an outside service's status and headers, and nothing else does", async () => {
      outside.answer = (response, { url }) =>
        response
          .writeHead(url === '/gone' ? 410 : 200, { 'x-theirs': '1', 'content-type': 'text/csv' })
          .end('a,b');

      const direct = await run(api, http({}, { toClient: true }), db('note', { topic: 'after' }));
      expect([direct.body, direct.headers.get('x-theirs')]).toEqual(['a,b', '1']);
      const plain = await run(api, http());
      expect([plain.type, plain.headers.get('x-theirs')]).toEqual(['text/csv', null]);

      expect((await run(api, http({ url: `${outside.url}/gone` }, { toClient: true }))).status).toBe(410);
      expect((await run(api, http({ url: `${outside.url}/gone` }))).status).toBe(502);
    });

    test('a group runs at once, and a later task collects what it saved', async () => {
      const waiting = [];
      outside.answer = (response, { url }) => {
        waiting.push(() =>
          response.writeHead(200, { 'content-type': 'application/json' }).end(`["${url}",9007199254740993]`),
        );
        if (waiting.length === 2) for (const release of waiting) release();
      };

      const fetching = (key) => http({ url: `${outside.url}/${key}` }, { taskGroup: 'g', responseTo: key });
      const { body } = await run(
        api,
        fetching('a'),
        db('/mirror/x', {}, { collectedTo: 'got' }),
        fetching('b'),
      );
      expect(JSON.parse(body).got).toMatchObject({
        a: { http_code: 200, header: { 'content-type': 'application/json' } },
        b: { http_code: 200 },
      });
      expect(body).toContain('["/b",9007199254740993]');
    });

    test('a failure ends the list, unless responseTo takes it', async () => {
      const failed = await run(api, db('refuse'), db('note', { topic: 'skipped' }));
      expect([failed.status, JSON.parse(failed.body).title]).toEqual([400, 'Not today']);
      expect(await notes(api, 'skipped')).toEqual([]);

      outside.answer = (response, { url }) => url === '/down' && response.writeHead(503).end('Later');
      await run(
        api,
        http({ url: `${outside.url}/down` }, { responseTo: 'down' }),
        http({ timeout: '20ms' }, { responseTo: 'silent' }),
        db('note', { topic: 'handled' }, { collectedTo: 'value' }),
      );
      expect(await notes(api, 'handled')).toMatchObject([
        { down: { http_code: 503, body: 'Later' }, silent: { error: { code: 504 } } },
      ]);
    });

    test('a timeout is a 504, and cancels the query', async () => {
      await whileLocked(api.project.database, 1, async () => {
        expect((await run(api, db('script', { topic: 'slow', lock: 1 }, { timeout: '300ms' }))).status).toBe(
          504,
        );

        await expect.poll(blocked(api), PATIENTLY).toEqual([]);
      });
      expect(await notes(api, 'slow')).toEqual([]);
    });

    test('pauses last at least as long as they ask', async () => {
      const times = [];
      outside.answer = (response) => response.end(String(times.push(performance.now())));
      await run(api, http({}, { pauseAfter: '60ms' }), http({}, { pauseBefore: '40ms', pauseAfter: 0 }));
      expect(times[1] - times[0]).toBeGreaterThan(95);
    });

    test('nowait work outlives the response, or on a buffered Lambda is finished before it', async () => {
      let release = () => {};
      outside.answer = (response) => {
        release = () => response.end('late');
        if (runtime === 'lambda') release();
      };
      const later = {
        proxy_tasks: [
          http({}, { responseTo: 'r' }),
          db('note', { topic: 'nowait' }, { collectedTo: 'value' }),
        ],
      };
      expect(
        (await run(api, db('script', { answer: later }, { taskGroup: 'nowait', pauseBefore: '20ms' })))
          .status,
      ).toBe(204);

      if (runtime !== 'lambda') {
        await expect.poll(() => outside.received, PATIENTLY).toHaveLength(1);
        release();
        await expect.poll(() => notes(api, 'nowait'), PATIENTLY).toHaveLength(1);
      }
      expect(await notes(api, 'nowait')).toMatchObject([{ r: { body: 'late' } }]);
    });

    test('a failure in the background is logged', async () => {
      expect((await run(api, db('refuse', {}, { taskGroup: 'nowait' }))).status).toBe(204);
      await expect.poll(logged(api), PATIENTLY).toContain('The db task proxy_tasks[0] failed.');
    });

    test('tasks go on when the client leaves', async () => {
      const leaving = new AbortController();
      outside.answer = (response) => {
        leaving.abort();
        setTimeout(() => response.end(), 100);
      };
      const body = JSON.stringify({ answer: { proxy_tasks: [http(), db('note', { topic: 'left' })] } });

      await expect(
        api.fetch('/api/script', { method: 'POST', body, signal: leaving.signal }),
      ).rejects.toThrow();
      await expect.poll(() => notes(api, 'left'), PATIENTLY).toHaveLength(1);
    });

    test('depth and count are limited, over all levels together', async () => {
      expect((await api.post('/api/again')).status).toBe(404);
      expect((await run(api, db('again'))).status).toBe(500);
      await expect.poll(logged(api), PATIENTLY).toContain('more than 3 levels deep');

      const ten = db('script', { answer: { proxy_tasks: Array(10).fill(db('note', { topic: 'many' })) } });
      expect((await run(api, ten, ten)).status).toBe(500);
      await expect.poll(logged(api), PATIENTLY).toContain('more than 20 tasks in all');
      expect(await notes(api, 'many')).toHaveLength(10);
    });
  },
};
