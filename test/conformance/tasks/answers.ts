import { SignJWT } from 'jose';
import { expect, test } from 'vitest';
import type { Suite } from '../../support/suite.ts';
import { answer, db, logged, notes, outside, PATIENTLY, run, task } from './fixture.ts';

const SECRET = 'a secret of the tests, long enough to sign with';

export const answers: Suite = {
  settings: {
    Auth: { JwtAuth: true, JwtSecret: SECRET },
    NpgsqlRest: { ProxyOptions: { Enabled: true, Host: '{OUTSIDE}' } },
    Tasks: { ProxyServices: ['db'] },
  },
  env: { PGFRONT_SECRET: SECRET },
  sql: `
    create function whole_api(_request jsonb) returns jsonb language sql return case _request->>'api_call'
      when '/v1/start' then '{"proxy_tasks": [{"service": "db", "data": {"api_call": "second step", "n": 2}}]}'
      else jsonb_build_object('http_response', jsonb_build_object('body', _request)) end;
    comment on function whole_api is 'HTTP POST /v1/*\n@tasks GET, DELETE';

    create function back_end(_request jsonb) returns jsonb language sql return null::jsonb;
    comment on function back_end is 'HTTP GET /back/*\n@tasks\n@proxy';

    create function for_admins() returns text language sql return 'classified';
    comment on function for_admins is 'HTTP\n@authorize admin';`,

  tests(api) {
    const bearer = async (claims: object) => {
      const jwt = new SignJWT({ ...claims }).setProtectedHeader({ alg: 'HS256' }).setExpirationTime('1h');
      return { authorization: `Bearer ${await jwt.sign(new TextEncoder().encode(SECRET))}` };
    };

    test('the function gets the keys of the query, the body and the path, with every digit', async () => {
      const { body } = await api.post('/mirror/a%20b?q=1&t=x&t=y&both=query', '{"both":9007199254740993}', {
        'user-agent': 'probe',
      });
      expect(body).toBe(
        '{"api_call":"/mirror/a%20b","request_context":{"ip":"127.0.0.1","ua":"probe"},' +
          '"q":"1","t":["x","y"],"both":9007199254740993,"Shelf":"a b"}',
      );
    });

    test('a client cannot set api_call or request_context, and a signed-in one has its claims there', async () => {
      const forged =
        '{"api\\u005fcall":"x","Request_Context":{},"request_context":{"claims":{"user_id":"1"}}}';
      const anonymous = JSON.parse((await api.post('/mirror/a?api_call=y', forged)).body);
      expect(Object.keys(anonymous)).toEqual(['api_call', 'request_context', 'Shelf']);
      expect(anonymous.api_call).toBe('/mirror/a');
      expect(anonymous.request_context.claims).toBeUndefined();

      const signedIn = await api.post('/mirror/a', forged, await bearer({ user_id: '42' }));
      expect(JSON.parse(signedIn.body).request_context.claims).toMatchObject({ user_id: '42' });
    });

    test('one function serves a whole API, and the steps that have no route', async () => {
      expect(JSON.parse((await api.request('DELETE', '/v1/books/7?why=old')).body)).toMatchObject({
        api_call: '/v1/books/7',
        request_context: { method: 'DELETE' },
        why: 'old',
      });
      expect((await api.request('PUT', '/v1/books')).status).toBe(405);
      expect(JSON.parse((await api.get('/v1/start')).body)).toMatchObject({
        api_call: 'second step',
        request_context: { origin: 'task', ip: '127.0.0.1' },
        n: 2,
      });
    });

    test('http_response gives the status, the headers and the body', async () => {
      const header = { 'X-Note': 'a\r\nX-Forged: b', 'Set-Cookie': ['a=1', 'b=2'], 'Content-Length': 1 };
      const made = await answer(api, { http_response: { http_code: '201', header, body: { id: 1 } } });
      expect(made).toMatchObject({ status: 201, type: 'application/json', body: '{"id": 1}' });
      expect(made.headers.getSetCookie()).toEqual(['a=1', 'b=2']);
      expect(made.headers.get('x-note')).toBe('a%0D%0AX-Forged: b');

      const page = { header: { 'Content-Type': 'text/html' }, body: '<p>Hi' };
      expect(await answer(api, { http_response: page })).toMatchObject({ type: 'text/html', body: '<p>Hi' });
      for (const nothing of [{}, null, undefined, { error: null, proxy_tasks: null }])
        expect(await answer(api, nothing)).toMatchObject({ status: 204, body: '' });
    });

    test('an error is a problem, and by itself rolls nothing back', async () => {
      const error = { code: 409, message: 'Taken' };
      const proxy_tasks = [db('note', { topic: 'error', value: 2 })];
      const refused = await answer(api, { error, proxy_tasks }, { topic: 'error', value: 1 });

      expect(refused).toMatchObject({ status: 409, type: 'application/problem+json' });
      expect(JSON.parse(refused.body).detail).toBe('Taken');
      expect(await notes(api, 'error')).toEqual([1, 2]);
    });

    test('a rollback undoes the work, and no task follows', async () => {
      const undone = {
        http_response: { body: 'undone' },
        proxy_options: { rollback: 1 },
        proxy_tasks: [db('note', { topic: 'rollback' })],
      };
      expect((await answer(api, undone, { topic: 'rollback' })).body).toBe('undone');
      await answer(api, { proxy_options: { rollback: '0' } }, { topic: 'rollback', value: 'kept' });
      expect(await notes(api, 'rollback')).toEqual(['kept']);
    });

    test('tasks run after the commit', async () => {
      outside.answer = async (response) => response.end(JSON.stringify(await notes(api, 'committed')));
      const proxy_tasks = [task('http', { url: outside.url })];
      expect((await answer(api, { proxy_tasks }, { topic: 'committed', value: 1 })).body).toBe('[1]');
    });

    test('a malformed answer is a 500 that changes nothing, and the log names the key', async () => {
      const proxy_tasks = [db('note', { topic: 'malformed' }), db('note', {}, { pauseBefore: 'soon' })];
      const { status, body } = await answer(api, { proxy_tasks }, { topic: 'malformed' });

      expect(status).toBe(500);
      expect(body).not.toContain('pauseBefore');
      await expect
        .poll(logged(api), PATIENTLY)
        .toContain('proxy_tasks[1].options.pauseBefore must be an interval');
      expect(await notes(api, 'malformed')).toEqual([]);
    });

    test('a db task is authorized as its caller', async () => {
      const request = { answer: { proxy_tasks: [db('/api/for-admins')] } };
      expect((await run(api, db('/api/for-admins'))).status).toBe(401);
      expect((await api.post('/api/script', request, await bearer({ user_roles: ['guest'] }))).status).toBe(
        403,
      );
      expect((await api.post('/api/script', request, await bearer({ user_roles: ['admin'] }))).body).toBe(
        'classified',
      );
    });

    test('an upstream gets the same request, and its reply is the answer', async () => {
      const reply = {
        http_response: { body: [1] },
        proxy_tasks: [db('note', { topic: 'upstream', value: 1 })],
      };
      outside.answer = (response) => response.end(JSON.stringify(reply));

      expect(await api.get('/back/a?b=c', { cookie: 'private=1' })).toMatchObject({
        status: 200,
        body: '[1]',
      });
      expect(outside.last).toMatchObject({ method: 'POST', url: '/back/a?b=c' });
      expect(outside.last.headers.cookie).toBeUndefined();
      expect(JSON.parse(outside.last.body)).toMatchObject({
        api_call: '/back/a',
        request_context: { ip: '127.0.0.1' },
        b: 'c',
      });
      expect(await notes(api, 'upstream')).toEqual([1]);
    });

    test('an upstream may use only the services that it is allowed, and must answer in JSON', async () => {
      const proxy_tasks = [task('file', { readPath: '/files/a.txt' })];
      outside.answer = (response) => response.end(JSON.stringify({ proxy_tasks }));
      expect((await api.get('/back/a')).status).toBe(500);
      await expect.poll(logged(api), PATIENTLY).toContain('Tasks:ProxyServices does not allow');

      outside.answer = (response) => response.end('<html>');
      expect((await api.get('/back/a')).status).toBe(500);
      outside.answer = (response) => response.writeHead(503).end('{}');
      expect((await api.get('/back/a')).status).toBe(502);
    });
  },
};
