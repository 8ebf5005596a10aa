import { expect, test } from 'vitest';
import { can } from '../../support/runtimes.ts';

/** A type, and a function that gives back what it is filled with. */
const httpType = (name, request, parameters = '', method = 'GET') => `
  create type ${name}_call as (status_code int, body text, success boolean, error_message text);
  comment on type ${name}_call is '${request}';
  create function ${name}(_r ${name}_call ${parameters && `, ${parameters}`}) returns json language sql as 'select to_json(_r)';
  comment on function ${name} is 'HTTP ${method}';`;

export const sql = `
  ${httpType('lookup', 'GET {UPSTREAM}/users/{_id}/card?q={_q}&limit=5\nX-Note: {!_q:none}\nX-Key: {API_KEY} {UNLISTED}', '_id text, _q text = null')}
  ${httpType('as_json', 'POST {UPSTREAM}/\n\n{"text": "a \\" {_t}", "bare": {_t}, "n": {_n}, "flags": {_flags}, "key": "{API_KEY}"}', '_t text, _n bigint, _flags boolean[]', 'POST')}
  ${httpType('as_form', 'POST {UPSTREAM}/\nContent-Type: application/x-www-form-urlencoded\n\na={_t}&b=1', '_t text', 'POST')}
  ${httpType('as_xml', 'PUT {UPSTREAM}/\nContent-Type: text/xml\n\n<a>{_t}</a>', '_t text', 'POST')}
  ${httpType('no_host', 'GET http://{UNSET}/{_a}', '_a text')}
  ${httpType('impatient', 'timeout 200ms\nGET {UPSTREAM}/')}
  ${httpType('unreachable', 'GET {REFUSING}/')}
  ${httpType('persistent', 'GET {UPSTREAM}/\n@retry_delay 1ms, 1ms on 429, 503')}
  ${httpType('remembered', '@cache 1h\nGET {UPSTREAM}/{_k}', '_k text')}
  ${httpType('forgotten', '@cache 50ms\nGET {UPSTREAM}/')}
  ${httpType('inward', 'GET /api/inner/{_name}', '_name text')}
  ${httpType('inward_slow', '@timeout 200ms\nGET /api/sleeper')}

  create function "inner"(_name text) returns text language sql as $$ select 'hello ' || _name $$;
  comment on function "inner" is 'HTTP GET /api/inner/{name}
@internal';
  create function sleeper() returns void language sql as 'select pg_sleep(100)';
  comment on function sleeper is 'HTTP GET
@internal';

  create type with_input as (city text, body text);
  comment on type with_input is 'GET {UPSTREAM}/{city}';
  create function two_cities(_a with_input, _b with_input) returns text language sql as 'select _a.body || _b.body';
  comment on function two_cities is 'HTTP GET';`;

export const files = {
  'sql/from_file.sql': `-- HTTP GET
-- @param $1 response persistent_call
select ($1).status_code, ($1).body`,
};

export function tests(api, { upstream, other }, runtime) {
  const outcome = async (path) => JSON.parse((await api.get(path)).body);

  test('the answer fills the fields, which a client cannot set', async () => {
    expect(await outcome('/api/lookup?id=7&rBody=mine&rStatusCode=1')).toEqual({
      status_code: 200,
      body: 'ok',
      success: true,
      error_message: null,
    });
    expect(upstream.last).toMatchObject({
      url: '/users/7/card?q=&limit=5',
      headers: { 'x-note': 'none', 'x-key': 'key"1 {UNLISTED}' },
    });
  });

  test('a SQL file gets the whole value', async () => {
    upstream.answer = (response) => response.end('a "b", \\c');
    expect(await outcome('/api/from-file')).toEqual([{ statusCode: 200, body: 'a "b", \\c' }]);
  });

  test("of the request's headers, only the trace goes along", async () => {
    const traceparent = '00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01';
    await api.get('/api/lookup?id=7', { traceparent, tracestate: 'a=1', authorization: 'Basic x' });

    expect(upstream.last.headers).toMatchObject({ traceparent, tracestate: 'a=1' });
    expect(upstream.last.headers.authorization).toBeUndefined();
  });

  test('a value stays in its segment, its query value and its header', async () => {
    await api.get(
      `/api/lookup?${new URLSearchParams({ id: 'a/b?c#{API_KEY}', q: 'x&limit=9\r\nX-Added: 1' })}`,
    );

    expect(upstream.last.url).toBe(
      '/users/a%2Fb%3Fc%23%7BAPI_KEY%7D/card?q=x%26limit%3D9%0D%0AX-Added%3A%201&limit=5',
    );
    expect(upstream.last.headers['x-note']).toBe('x&limit=9%0D%0AX-Added: 1');
    expect(upstream.last.headers['x-added']).toBeUndefined();
  });

  test.each(['..', '.', '../../admin', '%2e%2e'])('the value %s cannot climb the path', async (id) => {
    expect((await api.get(`/api/lookup?${new URLSearchParams({ id })}`)).status).toBe(400);
    expect(upstream.received).toEqual([]);
  });

  test('a value does not become the host when a variable is empty', async () => {
    expect((await api.get(`/api/no-host?a=${new URL(other.url).host}`)).status).toBe(500);
    expect(other.received).toEqual([]);
  });

  test('a value stays one value of a JSON, form or XML body', async () => {
    const t = '", "admin": true, "x": "<&\n\\';

    await api.post(
      '/api/as-json',
      `{"t": ${JSON.stringify(t)}, "n": 9007199254740993, "flags": [true, null, "no"]}`,
    );
    expect(JSON.parse(upstream.last.body)).toEqual({
      text: `a " ${t}`,
      bare: t,
      n: expect.any(Number),
      flags: [true, null, false],
      key: 'key"1',
    });
    expect(upstream.last.body).toContain('9007199254740993');
    expect(upstream.last.headers['content-type']).toBe('application/json');

    await api.post('/api/as-json', { t: '{"a": 1}', n: '+05', flags: null });
    expect(JSON.parse(upstream.last.body)).toMatchObject({ bare: { a: 1 }, n: 5, flags: null });

    await api.post('/api/as-form', { t });
    expect(Object.fromEntries(new URLSearchParams(upstream.last.body))).toEqual({ a: t, b: '1' });

    await api.post('/api/as-xml', { t: '</a>&' });
    expect(upstream.last.body).toBe('<a>&#60;/a&#62;&#38;</a>');
  });

  test('a redirect to another origin is followed without the headers', async () => {
    upstream.answer = (response) => response.writeHead(302, { location: `${other.url}/there` }).end();

    expect(await outcome('/api/lookup?id=7')).toMatchObject({ status_code: 200 });
    expect(other.last.url).toBe('/there');
    expect(other.last.headers['x-key']).toBeUndefined();
  });

  test('a redirect never takes a body to another origin', async () => {
    upstream.answer = (response) => response.writeHead(307, { location: other.url }).end();

    expect(JSON.parse((await api.post('/api/as-form', { t: 'secret' })).body).status_code).toBe(307);
    expect(other.received).toEqual([]);
  });

  test('the function is told of a timeout, even within the body, and of a refusal', async () => {
    upstream.answer = (response) => response.write('never finished');

    expect(await outcome('/api/impatient')).toMatchObject({
      status_code: 408,
      error_message: 'Request timed out after 0.2 seconds',
    });
    expect(await outcome('/api/unreachable')).toMatchObject({ status_code: 0, body: null, success: false });
  });

  test.each([
    [[503, 429, 200], 200],
    [[503, 503, 503], 503],
    [[500], 500],
  ])('the answers %j are retried to %i', async (answers, last) => {
    upstream.answer = (response) => response.writeHead(answers[upstream.received.length - 1] ?? 200).end();

    expect((await outcome('/api/persistent')).status_code).toBe(last);
    expect(upstream.received).toHaveLength(answers.length);
  });

  test('@cache keeps a success for each request, and no failure', async () => {
    upstream.answer = (response, { url }) => response.writeHead(url === '/bad' ? 500 : 200).end(url);
    for (const k of ['a', 'b', 'a', 'bad', 'bad'])
      expect((await outcome(`/api/remembered?k=${k}`)).body).toBe(`/${k}`);

    expect(upstream.received.map(({ url }) => url)).toEqual(['/a', '/b', '/bad', '/bad']);
  });

  test('@cache forgets in time', async () => {
    upstream.answer = (response) => response.end(String(upstream.received.length));
    await expect.poll(async () => (await outcome('/api/forgotten')).body, { timeout: 10_000 }).not.toBe('1');
  });

  test('many first calls for one answer all finish, and share a call where they can', async () => {
    const answers = await Promise.all(Array.from({ length: 8 }, () => outcome('/api/remembered?k=burst')));

    expect(answers.map(({ body }) => body)).toEqual(Array(8).fill('ok'));
    if (runtime === 'node' || runtime === 'deno') expect(upstream.received).toHaveLength(1);
  });

  test('several calls run at once, each with the fields of its own parameter', async () => {
    const waiting: (() => void)[] = [];
    upstream.answer = (response, { url }) => {
      if (waiting.push(() => response.end(url)) === 2) for (const finish of waiting) finish();
    };

    expect((await api.get('/api/two-cities?aCity=rome&bCity=oslo')).body).toBe('/rome/oslo');
  });

  test('a path calls an internal endpoint, which gets the value as it was', async () => {
    expect((await outcome(`/api/inward?name=${encodeURIComponent('a/b ž?')}`)).body).toBe('hello a/b ž?');
    expect((await api.get('/api/inner/x')).status).toBe(404);
  });

  test.skipIf(!can(runtime, 'cancel'))(
    'a call in process times out too, and its query is cancelled',
    async () => {
      const sleeping = `select from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'`;

      expect((await outcome('/api/inward-slow')).status_code).toBe(408);
      await expect.poll(() => api.query(sleeping), { timeout: 10_000 }).toEqual([]);
    },
  );
}
