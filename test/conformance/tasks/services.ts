import { expect, test } from 'vitest';
import type { Target } from '../../../core/platform.ts';
import { can } from '../../support/runtimes.ts';
import type { Suite } from '../../support/suite.ts';
import { db, http, notes, outside, run, task } from './fixture.ts';

/** What differs between runtimes, or is known only once the tests run. */
export function settingsFor(runtime: Target) {
  const Command = {
    Enabled: can(runtime, 'long-running'),
    AllowedPrograms: ['echo', 'env', 'false', 'sleep'],
  };
  return { settings: { Tasks: { Command } }, env: { OUTSIDE: outside.url } };
}

export const services: Suite = {
  settings: {
    Tasks: {
      Http: {
        AllowedHosts: ['{OUTSIDE}'],
        Hosts: { shop: { Url: '{OUTSIDE}/v2/', Headers: { 'X-Key': 'private' } } },
      },
      File: { Roots: { files: 'data' }, ReadOnlyRoots: { archive: 'data' } },
    },
    Metrics: { Enabled: true, BearerToken: 'scraper', Buckets: [1, 5] },
  },
  sql: `
    create function get_sum(_id int, _more int[]) returns int language sql return _id + cardinality(_more);
    comment on function get_sum is 'HTTP GET /sums/{id}';`,

  tests(api, runtime) {
    const file = (data: object, options?: object) => task('file', data, options);
    const command = (words: string[], options?: object) => task('command', { command: words }, options);

    test('db calls any endpoint by its path or its name', async () => {
      expect((await run(api, db('/sums/40', { more: [1, 2] }))).body).toBe('42');
      expect((await run(api, task('db', { apicall: 'public.get_sum', id: 1, more: [] }))).body).toBe('1');
      expect((await run(api, db('get_sum', { misspelt: 1 }))).status).toBe(500);
    });

    test('http sends its method, headers and body', async () => {
      await run(api, http({ method: 'put', headers: { 'X-Key': 'k' }, body: { a: 1 } }));
      expect(outside.last).toMatchObject({
        method: 'PUT',
        headers: { 'x-key': 'k', 'content-type': 'application/json' },
        body: '{"a": 1}',
      });

      await run(api, db('/sums/1', { more: [] }, { responseTo: 'sum' }), http({}, { collectedTo: 'seen' }));
      expect(JSON.parse(outside.last.body)).toMatchObject({ seen: { sum: { body: '1' } } });
    });

    test('a named host has its address and its key in the settings, and a path cannot leave it', async () => {
      await run(api, http({ host: 'shop', url: '/items?a=..', headers: { 'x-key': 'own' } }));
      expect(outside.last).toMatchObject({ url: '/v2/items?a=..', headers: { 'x-key': 'private' } });

      for (const url of ['/../admin', '/%2e%2e/admin', '/.\t./admin', '/.. ', 'admin', outside.url])
        expect((await run(api, http({ host: 'shop', url }))).status).toBeGreaterThanOrEqual(400);
      expect(outside.received).toHaveLength(1);
    });

    test('file writes text or bytes, and reads them back', async () => {
      const bytes = Buffer.from(Array.from({ length: 256 }, (_, index) => index));
      const saving = await run(
        api,
        file({ savePath: '/files/a/b.txt', body: 'Grüße' }),
        file({ savePath: '/files/all.bin', body_base64: bytes.toString('base64').replace(/.{76}/g, '$&\n') }),
      );
      expect(saving.status).toBe(204);

      const text = await run(api, file({ readPath: '/archive/a/b.txt', filename: 'grü"ße 1.txt' }));
      expect(text).toMatchObject({ status: 200, type: 'text/plain', body: 'Grüße' });
      expect(text.headers.get('content-disposition')).toBe(
        `attachment; filename="gr___e 1.txt"; filename*=UTF-8''gr%C3%BC%22%C3%9Fe%201.txt`,
      );
      const typed = file({ readPath: '/files/a/b.txt', headers: { 'Content-Type': 'text/csv' } });
      expect((await run(api, typed)).type).toBe('text/csv');

      const saved = file({ readPath: '/files/all.bin' }, { responseTo: 'f' });
      await run(api, saved, db('note', { topic: 'bytes' }, { collectedTo: 'value' }));
      expect(await notes(api, 'bytes')).toMatchObject([{ f: { body_base64: bytes.toString('base64') } }]);
      expect((await run(api, file({ readPath: '/files/none.txt' }))).status).toBe(404);
    });

    test('file stays inside its roots', async () => {
      for (const readPath of [
        '/files/../appsettings.json',
        '/appsettings.json',
        '/files/..\\appsettings.json',
      ])
        expect((await run(api, file({ readPath }))).status).toBe(500);
      expect((await run(api, file({ savePath: '/archive/x', body: 'x' }))).status).toBe(500);
    });

    test.skipIf(!can(runtime, 'long-running'))(
      'command runs an allowed program, with no shell and no secrets',
      async () => {
        expect(JSON.parse((await run(api, command(['echo', '$HOME; *']))).body)).toEqual({
          exit_code: 0,
          stdout: '$HOME; *\n',
          stderr: '',
        });

        const { body } = await run(api, command(['env'], { toClient: true }));
        expect(body).toMatch(/^PATH=/m);
        expect(body).not.toContain('DATABASE_URL');

        expect((await run(api, command(['false']))).status).toBe(502);
        expect((await run(api, command(['sleep', '30'], { timeout: '50ms' }))).status).toBe(504);
        expect((await run(api, command(['true']))).status).toBe(500);
      },
    );

    test('metrics from tasks and requests are served to whoever has the token', async () => {
      const figure = (measurer, metric, value, labels = {}) =>
        task('metrics', { measurer, metric, value, labels });
      await api.get('/sums/1?more=1');
      await run(
        api,
        figure('counter', 'orders_total', 2, { shop: 'a"\n\\', kind: 1 }),
        figure('counter', 'orders_total', undefined, { shop: 'a"\n\\', kind: 1 }),
        figure('gauge', 'stock', 9),
        figure('gauge', 'stock', -0.5),
        ...[1, 3, 70].map((value) => figure('histogram', 'basket', value)),
      );

      expect((await api.get('/metrics')).status).toBe(401);
      expect((await api.get('/metrics', { authorization: 'Bearer scrape' })).status).toBe(401);
      const { body } = await api.get('/metrics', { authorization: 'Bearer scraper' });
      expect(body.split('\n')).toEqual(
        expect.arrayContaining([
          '# TYPE orders_total counter',
          'orders_total{kind="1",shop="a\\"\\n\\\\"} 3',
          'stock -0.5',
          'basket_bucket{le="1"} 1',
          'basket_bucket{le="5"} 2',
          'basket_bucket{le="+Inf"} 3',
          'basket_sum 74',
          'basket_count 3',
          'pgfront_requests_total{method="GET",route="/sums/{id}",status="200"} 1',
          'pgfront_request_duration_seconds_count{method="GET",route="/sums/{id}"} 1',
          'pgfront_tasks_total{outcome="done",service="metrics"} 7',
          'pgfront_pool_waiting{connection="Default"} 0',
        ]),
      );
    });
  },
};
