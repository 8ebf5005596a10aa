import { readdirSync, readFileSync } from 'node:fs';
import { parse } from 'jsonc-parser';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { can, onEveryRuntime } from '../support/runtimes.ts';
import { fireSchedule } from '../support/schedules.ts';
import { Upstream } from '../support/upstream.ts';
import { cookieOf, fixtures } from './auth/client.ts';
import { PATIENTLY } from './tasks/fixture.ts';

const example = new URL('../../example/', import.meta.url);
const read = (path: string) => readFileSync(new URL(path, example), 'utf8');
const names = readdirSync(new URL('migrations', example));
const migrations = ['V', 'R'].flatMap((kind) => names.filter((name) => name.startsWith(kind)));

const library = new Upstream();
beforeAll(() => library.start());
beforeEach(() => library.reset());
afterAll(() => library.stop());

function project(runtime) {
  const { Auth, RateLimiterOptions, Tasks } = parse(read('appsettings.json'));
  const sql = migrations.map((name) => read(`migrations/${name}`)).join('\n');

  return {
    // A server's own clock cannot be moved on, so there the job's interval is shortened.
    sql: can(runtime, 'long-running') ? sql.replace('task_ticker 5 minutes', 'task_ticker 200ms') : sql,
    settings: { Auth, RateLimiterOptions, Tasks, NpgsqlRest: { RequiresAuthorization: true } },
    env: { LIBRARY_URL: library.url, PGFRONT_SECRET: fixtures.secret },
  };
}

onEveryRuntime('the example', project, (api, runtime) => {
  test('a member looks an ISBN up, and the library is asked once', async () => {
    library.answer = (response, { url }) => {
      if (url === '/isbn/9780000000002.json')
        return response.writeHead(302, { location: '/books/1.json' }).end();
      if (url !== '/books/1.json') return response.writeHead(url.includes('X') ? 404 : 500).end();
      response
        .setHeader('content-type', 'application/json')
        .end('{"title": "Sample", "number_of_pages": 96}');
    };
    const member = cookieOf(await api.post('/api/sign-in', { name: 'demo', password: 'demo-password' }));
    const lookUp = (isbn: string) => api.post(`/api/editions/${isbn}`, {}, member);

    expect((await api.post('/api/editions/9780000000002')).status).toBe(401);
    expect((await lookUp('12')).status).toBe(400);
    expect(library.received).toEqual([]);

    const edition = { isbn: '9780000000002', title: 'Sample', pages: 96 };
    const [first, second] = [await lookUp('978-0-00-000000-2'), await lookUp('9780000000002')];
    expect([first.status, JSON.parse(first.body)]).toEqual([201, edition]);
    expect([second.status, JSON.parse(second.body)]).toEqual([200, edition]);
    expect(library.received).toHaveLength(2);

    expect([(await lookUp('000000000x')).status, (await lookUp('0000000000')).status]).toEqual([404, 502]);
    expect(await api.query('select isbn, title, pages from editions')).toEqual([edition]);
    expect((await api.post('/api/save-edition', {}, member)).status).toBe(404);
  });

  test('views are collected, and the job adds them up', async () => {
    await Promise.all([2, 3, 3].map((bookId) => api.post('/api/views', { bookId })));
    if (!can(runtime, 'long-running')) await fireSchedule(api, runtime, '*/5 * * * *');

    const totals = () => api.query('select book_id, views::int from view_totals order by 1');
    await expect.poll(totals, PATIENTLY).toEqual([
      { book_id: 2, views: 1 },
      { book_id: 3, views: 2 },
    ]);
    expect(JSON.parse((await api.get('/api/popular-books')).body)).toMatchObject([
      { id: 3, views: 2 },
      { id: 2, views: 1 },
    ]);
  });
});
