import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';

const transform = (name, comment) => `
  create function ${name}(
    _proxy_status_code int, _proxy_body text, _proxy_headers json, _proxy_content_type text,
    _proxy_success boolean, _proxy_error_message text
  ) returns json language sql as $$
    select json_build_array($1, $2, $3->>'X-Rate-Limit', $4, $5, $6)
  $$;
  comment on function ${name} is '${comment}';`;

export const sql = `
  ${transform('seen', 'HTTP GET\n@proxy')}
  ${transform('seen_refused', 'HTTP GET\n@proxy {REFUSING}')}

  create function seen_json(_proxy_body jsonb) returns jsonb language sql as $$ select jsonb_build_array($1) $$;
  comment on function seen_json is 'HTTP GET
@proxy';
  create function seen_bytes(_proxy_body bytea) returns text language sql as $$ select encode($1, 'hex') $$;
  comment on function seen_bytes is 'HTTP GET
@proxy';

  create function report(_id bigint) returns json language plpgsql as $$
  begin
    if _id < 0 then raise 'no such report'; end if;
    return json_build_object('id', _id);
  end $$;
  comment on function report is 'HTTP GET
@proxy_out POST';

  create function picture() returns bytea language sql as $$ select '\\x00ff80'::bytea $$;
  comment on function picture is 'HTTP POST
@forward_proxy';

  create function long_report(_last int) returns setof int language sql as $$
    select n + 0 / (n - _last) from generate_series(1, 60000) n
  $$;
  comment on function long_report is 'HTTP GET
@proxy_out POST';`;

export function tests(api, { upstream }) {
  const seen = async (path) => JSON.parse((await api.get(path)).body);

  test("the function gets the upstream's answer, and a client cannot supply it", async () => {
    upstream.answer = (response) =>
      response
        .writeHead(429, { 'content-type': 'text/plain', 'x-rate-limit': '7', 'content-encoding': 'gzip' })
        .end(gzipSync('later'));

    expect(await seen('/api/seen?proxyBody=mine&proxySuccess=true')).toEqual([
      429,
      'later',
      '7',
      'text/plain',
      false,
      null,
    ]);
  });

  test('the function gets a failure too', async () => {
    expect(await seen('/api/seen-refused')).toEqual([
      502,
      null,
      null,
      null,
      false,
      'The connection to the upstream failed.',
    ]);
  });

  test('the size limit counts the bytes after decompression', async () => {
    upstream.answer = (response) =>
      response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(Buffer.alloc(600_000)));

    expect(await seen('/api/seen')).toEqual([
      502,
      null,
      null,
      null,
      false,
      'The body is larger than 500000 bytes.',
    ]);
  });

  test.each([
    ['text/plain; charset=windows-1250', [0x9e, 0x61], 'ža'],
    ['text/plain', [0xff, 0xfe, 0x7e, 0x01], 'ž'],
    ['text/plain; charset=unheard-of', [0xef, 0xbb, 0xbf, 0x61, 0, 0xff], 'a\uFFFD\uFFFD'],
  ])('a body of %s becomes text', async (type, bytes, text) => {
    upstream.answer = (response) => response.writeHead(200, { 'content-type': type }).end(Buffer.from(bytes));
    expect((await seen('/api/seen'))[1]).toBe(text);
  });

  test.each([
    ['/api/seen-json', '{"n":9007199254740993}', '[{"n": 9007199254740993}]'],
    ['/api/seen-json', '<h1>Down</h1>', '["<h1>Down</h1>"]'],
    ['/api/seen-json', String.raw`"\u0000 \ud83d \ud83d\ude00 \\u0000"`, '["\uFFFD \uFFFD 😀 \\\\u0000"]'],
    ['/api/seen-bytes', '\0é', '00c3a9'],
  ])("%s reads %j as its parameter's type", async (path, body, expected) => {
    upstream.answer = (response) => response.end(body);
    expect((await api.get(path)).body).toBe(expected);
  });

  test("@proxy_out sends the result and the query string, and gives the upstream's answer", async () => {
    upstream.answer = (response) =>
      response.writeHead(201, { 'content-type': 'application/pdf' }).end('%PDF');
    const answer = await api.get('/api/report?id=9007199254740993', { cookie: 'a=1' });

    expect(answer).toMatchObject({ status: 201, type: 'application/pdf', body: '%PDF' });
    expect(upstream.last).toMatchObject({
      method: 'POST',
      url: '/api/report?id=9007199254740993',
      body: '{"id" : 9007199254740993}',
      headers: { 'content-type': 'application/json; charset=utf-8' },
    });
    expect(upstream.last.headers.cookie).toBeUndefined();
  });

  test('@proxy_out sends bytes, and a long result, whole', async () => {
    await api.post('/api/picture');
    expect(upstream.last.bytes.toString('hex')).toBe('00ff80');

    await api.get('/api/long-report?last=0');
    expect(JSON.parse(upstream.last.body)).toHaveLength(60000);
  });

  test('a function that fails makes no call, even at its last row', async () => {
    expect((await api.get('/api/report?id=-1')).body).toContain('no such report');
    expect((await api.get('/api/long-report?last=60000')).status).toBe(500);
    expect(upstream.received).toEqual([]);
  });
}
