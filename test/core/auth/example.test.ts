import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { parse } from 'jsonc-parser';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { cookieOf } from '../../conformance/auth/client.ts';
import { serveProject } from '../../support/runtimes.ts';
import { findProgram } from '../../support/system.ts';

const migrations = new URL('../../../example/migrations/', import.meta.url);
const files = [...readdirSync(migrations).filter((name) => /^V[12]__/.test(name)), 'R__members.sql'];
const { Auth, RateLimiterOptions } = parse(readFileSync(new URL('../appsettings.json', migrations), 'utf8'));
const executablePath = findProgram('chromium', 'chromium-browser', 'google-chrome');

const api = serveProject('node', {
  sql: files.map((name) => readFileSync(new URL(name, migrations), 'utf8')).join('\n'),
  settings: { Auth, RateLimiterOptions },
});

const demo = { name: 'demo', password: 'demo-password' };

test('each member has a reading list of their own, though the connection is a superuser', async () => {
  const first = cookieOf(await api.post('/api/sign-in', demo));
  const second = cookieOf(await api.post('/api/sign-up', { name: 'second', password: 'sample' }));
  const booksOf = async (cookie) =>
    JSON.parse((await api.get('/api/reading-list', cookie)).body).map(({ bookId }) => bookId);

  for (const id of [1, 2]) await api.request('PUT', `/api/reading-list/${id}`, undefined, first);
  for (const id of [2, 3]) await api.request('PUT', `/api/reading-list/${id}`, undefined, second);
  await api.request('DELETE', '/api/reading-list/2', undefined, second);

  expect(await api.query('show is_superuser')).toEqual([{ is_superuser: 'on' }]);
  expect([await booksOf(first), await booksOf(second)]).toEqual([[1, 2], [3]]);
  expect((await api.get('/api/reading-list')).status).toBe(401);
  expect((await api.post('/api/sign-up', demo)).status).toBe(409);
});

test.skipIf(!executablePath)(
  'a browser stays signed in, and a page of another origin cannot sign it out',
  async () => {
    const elsewhere = createServer((_, response) => {
      response.setHeader('content-type', 'text/html');
      response.end(`<form method="post" action="${api.url}/api/sign-out"><button>Go</button></form>`);
    });
    await once(elsewhere.listen(0, '127.0.0.1'), 'listening');
    const browser = await chromium.launch({ executablePath });
    onTestFinished(() => browser.close().then(() => void elsewhere.close()));

    const page = await browser.newPage();
    const post = (path, body) =>
      page.evaluate(
        ([url, text]) => fetch(url, { method: 'POST', body: text }).then(({ status }) => status),
        [path, JSON.stringify(body)],
      );
    const listStatus = async () => (await page.goto(`${api.url}/api/reading-list`)).status();

    expect([await listStatus(), await post('/api/sign-in', demo), await listStatus()]).toEqual([
      401, 200, 200,
    ]);

    await page.goto(`http://127.0.0.1:${elsewhere.address().port}/`);
    const [refused] = await Promise.all([
      page.waitForResponse('**/api/sign-out'),
      page.waitForURL('**/api/sign-out'),
      page.click('button'),
    ]);
    expect(refused.status()).toBe(403);

    expect([await listStatus(), await post('/api/sign-out', {}), await listStatus()]).toEqual([
      200, 200, 401,
    ]);
  },
);

// Last, since it uses up this address's tries.
test('signing in and signing up share one limit', async () => {
  const statusOf = async (path) => (await api.post(path, {})).status;

  await expect.poll(() => statusOf('/api/sign-in'), { interval: 1, timeout: 20_000 }).toBe(429);
  expect(await statusOf('/api/sign-up')).toBe(429);
});
