import { expect, test } from 'vitest';

export const sql = `
  create table tokens (name text, token text);
  insert into tokens values ('demo', 'secret-1');

  create type guarded as (body text);
  comment on type guarded is 'GET {UPSTREAM}/guarded
Authorization: Bearer {_token}';
  create function with_token(_name text, _token text, _size int, _g guarded) returns json language sql
    as 'select json_build_array(_token, _size)';
  comment on function with_token is $$HTTP GET
_token = select token from tokens where name = {_name} and name <> all('{a,b}')
_size = select length({_token} || {API_KEY}) -- needs the line above$$;

  create function token_in_query(_name text, _token text) returns void language sql as '';
  comment on function token_in_query is 'HTTP GET
_token = select token from tokens where name = {name}
@proxy';

  create function token_in_body(_name text, _token text) returns void language sql as '';
  comment on function token_in_body is 'HTTP POST
_token = select token from tokens where name = {_name}
@proxy';

  create function token_beside_body(_token text) returns void language sql as '';
  comment on function token_beside_body is $$HTTP POST
@request_param_type query_string
_token = select 'secret-1'
@proxy$$;`;

export function tests(api, { upstream }) {
  test('a query supplies the value, to the call and to the function, whatever the client sends', async () => {
    expect((await api.get('/api/with-token?name=demo&token=mine')).body).toBe('["secret-1", 13]');
    expect(upstream.last.headers.authorization).toBe('Bearer secret-1');
  });

  test('a value is never SQL, and no row gives null', async () => {
    const name = encodeURIComponent("x' or true --");
    expect((await api.get(`/api/with-token?name=${name}&token=mine`)).body).toBe('[null, null]');
  });

  test("a proxy sends it in the query string, in place of the client's", async () => {
    await api.get('/api/token-in-query?name=demo&token=a&TOKEN=b&t%6Fken[]=c&x=1;token=d&page=2');
    expect(upstream.last.url).toBe('/api/token-in-query?name=demo&page=2&token=secret-1');

    await api.get('/api/token-in-query?name=nobody&token=a');
    expect(upstream.last.url).toBe('/api/token-in-query?name=nobody');
  });

  test("a proxy sends it in a JSON body, in place of the client's", async () => {
    await api.post('/api/token-in-body?token=a', '{"name": "demo", "Token": "b", "n": 9007199254740993}');

    expect(upstream.last).toMatchObject({
      url: '/api/token-in-body',
      body: '{"name":"demo","n":9007199254740993,"token":"secret-1"}',
    });
  });

  test('a body that is passed on as it is cannot hold it', async () => {
    const form = { 'content-type': 'application/x-www-form-urlencoded' };
    expect((await api.post('/api/token-beside-body', { token: 'a' })).status).toBe(400);
    expect((await api.post('/api/token-beside-body', 'token=a', form)).status).toBe(400);
    expect(
      (await api.post('/api/token-beside-body', { token: 'a' }, { 'content-type': 'text/plain' })).status,
    ).toBe(400);
    await api.post('/api/token-beside-body', 'x=1', form);

    expect(upstream.received).toMatchObject([{ url: '/api/token-beside-body?token=secret-1', body: 'x=1' }]);
  });
}
