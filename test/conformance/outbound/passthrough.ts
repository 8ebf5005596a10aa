import { once } from 'node:events';
import { request } from 'node:http';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { can } from '../../support/runtimes.ts';

const passthrough = (name, comment, parameters = '') => `
  create function ${name}(${parameters}) returns void language plpgsql as $$ begin raise 'ran'; end $$;
  comment on function ${name} is '${comment}';`;

export const sql = `
  ${passthrough('pass', 'HTTP GET\n@proxy')}
  ${passthrough('pass_post', 'HTTP POST\n@proxy')}
  ${passthrough('pass_put', 'HTTP POST\n@reverse_proxy PUT {OTHER}/base/?v=2', '_id bigint')}
  ${passthrough('pass_file', 'HTTP GET /files/{name}\n@proxy {UPSTREAM}/public', '_name text')}
  ${passthrough('pass_slow', 'HTTP GET\n@proxy\n@timeout 200ms')}
  ${passthrough('pass_stalls', 'HTTP GET\n@proxy\n@timeout 700ms')}
  ${passthrough('pass_refused', 'HTTP GET\n@proxy {REFUSING}')}
  ${passthrough('pass_self', 'HTTP GET\n@proxy POST /api/hidden')}
  ${passthrough('pass_loop', 'HTTP GET\n@proxy /api/pass-loop')}

  create function hidden() returns text language sql as $$ select 'from inside' $$;
  comment on function hidden is 'HTTP POST
@internal';`;

const TRACEPARENT = '00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01';

export function tests(api, { upstream, other }, runtime) {
  test('the request goes up and the answer comes back, and no SQL runs', async () => {
    upstream.answer = (response) =>
      response.writeHead(418, { 'content-type': 'text/xml', etag: '"1"' }).end('<a/>');
    const answer = await api.get('/api/pass?a=1%262&a=x+y', { 'x-note': 'kept', traceparent: TRACEPARENT });

    expect(answer).toMatchObject({ status: 418, type: 'text/xml', body: '<a/>' });
    expect(answer.headers.get('etag')).toBe('"1"');
    expect(upstream.last).toMatchObject({
      method: 'GET',
      url: '/api/pass?a=1%262&a=x+y',
      headers: { 'x-note': 'kept', traceparent: TRACEPARENT, host: new URL(upstream.url).host },
    });
  });

  test('the annotation may give another method and base URL', async () => {
    await api.post('/api/pass-put?a=1', '{"id": 9007199254740993, "more": 1}');

    expect(other.last).toMatchObject({
      method: 'PUT',
      url: '/base/api/pass-put?v=2&a=1',
      body: '{"id": 9007199254740993, "more": 1}',
    });
  });

  test.each([256, 1_200_000])('%i bytes of any value pass unchanged both ways', async (length) => {
    const bytes = Buffer.from(Uint8Array.from({ length }, (_, index) => index));
    upstream.answer = (response, received) => response.end(received.bytes);
    const headers = { 'content-type': 'image/png' };
    const response = await api.fetch('/api/pass-post', { method: 'POST', headers, body: bytes });

    expect(Buffer.from(await response.arrayBuffer()).equals(bytes)).toBe(true);
    expect(upstream.last.headers['content-type']).toBe('image/png');
  });

  test('a 401 for a streamed body is an answer like any other', async () => {
    upstream.answer = (response) => response.writeHead(401).end('who?');
    expect(await api.post('/api/pass-post', 'x'.repeat(1_200_000))).toMatchObject({
      status: 401,
      body: 'who?',
    });
  });

  test.each([204, 304])('a %i stays one', async (status) => {
    upstream.answer = (response) => response.writeHead(status).end();
    expect(await api.get('/api/pass')).toMatchObject({ status, body: '' });
  });

  test('credentials, claims of identity and headers of one hop are dropped both ways', async () => {
    upstream.answer = (response) =>
      response
        .writeHead(200, {
          'set-cookie': 'a=1',
          connection: 'x-hop',
          'x-hop': '1',
          'access-control-allow-origin': '*',
        })
        .end();
    const sent = [
      'cookie',
      'authorization',
      'proxy-authorization',
      'request.user_id',
      'x-real-ip',
      'x-original-url',
      'x-forwarded-for',
    ];
    const { headers } = await api.get('/api/pass', Object.fromEntries(sent.map((name) => [name, 'forged'])));

    expect(JSON.stringify(upstream.last.headers)).not.toContain('forged');
    expect(upstream.last.headers['x-forwarded-for']).toBe('127.0.0.1');
    for (const name of ['set-cookie', 'x-hop', 'access-control-allow-origin'])
      expect(headers.get(name)).toBeNull();
  });

  test.each(Object.entries({ gzip: gzipSync, br: brotliCompressSync, deflate: deflateSync }))(
    'a body in %s arrives readable',
    async (encoding, compress) => {
      upstream.answer = (response) =>
        response.writeHead(200, { 'content-encoding': encoding }).end(compress('žaba'));
      expect((await api.get('/api/pass')).body).toBe('žaba');
    },
  );

  test('a redirect is followed within the upstream, and handed to the client when it leaves', async () => {
    upstream.answer = (response, { url }) =>
      response.writeHead(302, { location: url === '/moved' ? `${other.url}/away` : '/moved' }).end();
    const { status, headers } = await api.get('/api/pass');

    expect([status, headers.get('location')]).toEqual([302, `${other.url}/away`]);
    expect(other.received).toEqual([]);
  });

  test('redirects have a limit', async () => {
    upstream.answer = (response) => response.writeHead(307, { location: '/again' }).end();

    expect(await api.get('/api/pass')).toMatchObject({
      status: 502,
      body: expect.stringContaining('more than 5'),
    });
    expect(upstream.received).toHaveLength(6);
  });

  test('a value in the path cannot climb it', async () => {
    for (const name of ['..%2Fadmin', '%2e%2e%5Cadmin', '%252e%252e%252fadmin', '..;']) {
      expect((await api.get(`/files/${name}`)).status, name).toBe(400);
    }
    await api.get('/files/a..b%20c');

    expect(upstream.received.map(({ url }) => url)).toEqual(['/public/files/a..b%20c']);
  });

  test('a refused connection is a 502 that names no host, and silence a 504', async () => {
    upstream.answer = () => {};
    const refused = await api.get('/api/pass-refused');

    expect(refused).toMatchObject({ status: 502, type: 'application/problem+json' });
    expect(refused.body).not.toContain('127.0.0.1');
    expect(await api.get('/api/pass-slow')).toMatchObject({ status: 504, type: 'application/problem+json' });
  });

  test.each([
    ['is broken off', '/api/pass', (response) => response.write('part', () => response.destroy())],
    ['stalls', '/api/pass-stalls', (response) => response.write('part')],
  ])('an answer that %s never reads as complete', async (_, path, answer) => {
    upstream.answer = answer;
    const status = await api.get(path).then(
      ({ status }) => status,
      () => 'broken off',
    );

    expect(['broken off', 500, 502, 504]).toContain(status);
  });

  test('a path calls an endpoint in process, even one with no public route', async () => {
    expect((await api.get('/api/pass-self')).body).toBe('from inside');
    expect((await api.post('/api/hidden')).status).toBe(404);
  });

  test('a chain of self-calls has a limit', async () => {
    expect(await api.get('/api/pass-loop')).toMatchObject({
      status: 502,
      body: expect.stringContaining('3 levels'),
    });
  });

  // A function URL receives the whole body before the function is called.
  test.skipIf(runtime === 'lambda')(
    'each piece is passed on before the next is sent, both ways',
    async () => {
      const sending = request(`${api.url}/api/pass-post`, {
        method: 'POST',
        headers: { 'content-type': 'text/plain' },
      });
      let finish: () => void = () => {};
      upstream.intercept = (incoming, response) => {
        incoming.once('data', () => sending.end('rest'));
        incoming.on('end', () => response.write('first'));
        finish = () => response.end(' second');
      };
      sending.write('start');

      const [response] = await once(sending, 'response');
      let text = '';
      for await (const chunk of response) {
        text += chunk;
        if (text === 'first') finish();
      }
      expect(text).toBe('first second');
    },
  );

  test.skipIf(!can(runtime, 'hang-ups'))('the upstream call ends when the client leaves', async () => {
    const sending = request(`${api.url}/api/pass`, { agent: false }).on('error', () => {});
    let closed = false;
    upstream.answer = (response) => {
      response.on('close', () => {
        closed = true;
      });
      // workerd takes an orderly close for a client that has only finished sending.
      sending.socket?.resetAndDestroy();
    };
    sending.end();

    await expect.poll(() => closed, { timeout: 10_000 }).toBe(true);
  });
}
