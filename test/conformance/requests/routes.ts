import { expect, test } from 'vitest';
import type { Suite } from '../../support/suite.ts';

const UUID = '00000000-0000-0000-0000-000000000001';

const ok = (name: string, args: string, body: string, comment: string, volatility = '') =>
  `create function ${name}(${args}) returns text language sql ${volatility} return ${body};
   comment on function ${name} is E'${comment}';`;

export const routes: Suite = {
  sql: [
    ok('get_status', '', `'OK'`, 'HTTP'),
    ok('user_get_name', '', `'a'`, 'HTTP'),
    ok('name_get', '', `'b'`, 'HTTP'),
    ok('forget_it', '', `'c'`, 'HTTP'),
    ok('path_only', '', `'path'`, 'HTTP /only/path', 'immutable'),
    ok('replace_product', 'p_id bigint, _key uuid', `p_id || ' ' || _key`, 'HTTP PUT /products/{p_id}/{key}'),
    ok('offer', '', `'options'`, 'HTTP OPTIONS'),
    ok('peek', '', `'head'`, 'HTTP HEAD'),
    ok('stable_answer', '', `'42'`, 'HTTP', 'stable'),
    ok('create_user', '_name text', '_name', 'HTTP'),
    ok('all_people', '', `'all'`, 'Lists everyone.\\nUsed by the dashboard.\\n\\nHTTP GET /people'),
    ok('my_endpoint', '', `'custom'`, 'HTTP custom-endpoint'),
    ok('moved', '', `'moved'`, 'HTTP PATCH\\n@path /v2/Moved'),
    ok('find_products', '_query text', `'found ' || _query`, 'HTTP GET /products/search'),
    ok('product', 'p_id int', `'product ' || p_id`, 'HTTP GET /products/{p_id}'),
    ok(
      'review',
      'p_id int, review_id int',
      `p_id || '/' || review_id`,
      'HTTP GET /products/{pId}/reviews/{REVIEW_ID}',
    ),
    ok(
      'details',
      'p_id int, include_reviews boolean default false',
      `p_id || ' ' || include_reviews`,
      'HTTP GET /products/{p_id}/details',
    ),
    ok('rename_product', 'p_id int, new_name text', `p_id || ' ' || new_name`, 'HTTP POST /products/{p_id}'),
    ok('drop_product', 'p_id int, reason text', `p_id || ' ' || reason`, 'HTTP DELETE /products/{p_id}'),
    ok('tagged', '_tag text', '_tag', 'HTTP GET /tags/{tag}'),
    ok('archive', '_year int default 2000', '_year::text', 'HTTP GET /archive/{year?}'),
    ok('document', '_path text', '_path', 'HTTP GET /documents/{*path}'),
    ok('ask', '_term text', '_term', 'HTTP QUERY'),
    ok('no_http', '', `'hidden'`, 'Only prose.'),
    ok('switched_off', '', `'off'`, 'HTTP GET\\n@disabled'),
    ok('switched_on', '', `'on'`, 'HTTP GET\\n@disabled\\n@enabled volatile'),
    ok('inner_only', '', `'inner'`, 'HTTP GET\\n@internal'),
    ok('tabbed', '', `'secret'`, 'HTTP GET\\n@authorize\\tadmin'),
    ok('shouted', '', `'secret'`, 'HTTP GET\\n@AUTHORIZE'),
    ok('windows', '', `'secret'`, 'HTTP GET\\r\\nauthorize\\r\\n'),
    ok('scoped', '', `'secret'`, 'HTTP GET\\nfor procedure\\n@disabled\\nfor function\\n@authorize'),
    ...['_a int', '_b text'].map(
      (args) => `create function overloaded(${args}) returns int language sql return 1;
        comment on function overloaded(${args}) is 'HTTP GET\n@authorize';`,
    ),
    ok('misspelt', '', `'secret'`, 'HTTP GET\\n@authorise admin'),
    ok(
      'wordy',
      '',
      `'open'`,
      'HTTP GET\\nReturns all users\\nLogin for staff only.\\nSingle sign-on is elsewhere.',
    ),
  ].join('\n'),

  tests(api) {
    test.each([
      ['GET', '/api/get-status', undefined, 'OK'],
      ['GET', '/API/Get-Status/', undefined, 'OK'],
      ['GET', '/api/user-get-name', undefined, 'a'],
      ['GET', '/api/name-get', undefined, 'b'],
      ['POST', '/api/forget-it', undefined, 'c'],
      ['GET', '/only/path', undefined, 'path'],
      ['PUT', `/products/9007199254740993/${UUID}`, undefined, `9007199254740993 ${UUID}`],
      ['OPTIONS', '/api/offer', undefined, 'options'],
      ['HEAD', '/api/peek', undefined, ''],
      ['GET', '/api/stable-answer', undefined, '42'],
      ['POST', '/api/create-user', { name: 'demo' }, 'demo'],
      ['GET', '/people', undefined, 'all'],
      ['POST', '/custom-endpoint', undefined, 'custom'],
      ['PATCH', '/v2/moved', {}, 'moved'],
      ['GET', '/products/search?query=a+b%26c', undefined, 'found a b&c'],
      ['GET', '/products/123', undefined, 'product 123'],
      ['GET', '/products/5/reviews/10', undefined, '5/10'],
      ['GET', '/products/42/details?includeReviews=true', undefined, '42 true'],
      ['POST', '/products/7', { newName: 'New Name' }, '7 New Name'],
      ['DELETE', '/products/7', { reason: 'body' }, '7 body'],
      ['DELETE', '/products/7?reason=query', undefined, '7 query'],
      ['GET', '/tags/Caf%C3%A9%2F50%25%252F', undefined, 'Café/50%%2F'],
      ['GET', '/archive', undefined, '2000'],
      ['GET', '/archive/1999', undefined, '1999'],
      ['GET', '/documents/a/b/c.txt', undefined, 'a/b/c.txt'],
      ['QUERY', '/api/ask', { term: 'x' }, 'x'],
      ['GET', '/api/switched-on', undefined, 'on'],
      ['GET', '/api/wordy', undefined, 'open'],
    ])('%s %s', async (method, path, body, expected) => {
      expect(await api.request(method, path, body)).toMatchObject({
        status: 200,
        type: 'text/plain',
        body: expected,
      });
    });

    test.each(['/api/no-http', '/api/switched-off', '/api/inner-only', '/products/abc', '/nothing'])(
      '%s is not found',
      async (path) => {
        expect(await api.get(path)).toMatchObject({ status: 404, body: '' });
      },
    );

    test('another method is 405, and is told the right ones', async () => {
      const answer = await api.get('/api/create-user');
      expect([answer.status, answer.headers.get('allow')]).toEqual([405, 'POST']);
    });

    test('HEAD has the status and headers of GET, and no body', async () => {
      expect(await api.request('HEAD', '/api/get-status')).toMatchObject({
        status: 200,
        type: 'text/plain',
        body: '',
      });
    });

    test.each(['tabbed', 'shouted', 'windows', 'scoped', 'overloaded'])(
      '%s is protected, before its parameters are looked at',
      async (name) => {
        const answer = await api.get(`/api/${name}?unknown=1`);
        expect(answer).toMatchObject({ status: 401, type: 'application/problem+json' });
        expect(JSON.parse(answer.body)).toMatchObject({ title: 'Unauthorized', status: 401 });
      },
    );

    test('a misspelt @authorize closes the endpoint', async () => {
      const answer = await api.get('/api/misspelt');
      expect(answer.status).toBe(500);
      expect(answer.body).not.toContain('secret');
      expect(api.server.output()).toContain('Did you mean "@authorize"?');
    });
  },
};
