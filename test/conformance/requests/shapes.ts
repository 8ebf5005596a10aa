import { expect, test } from 'vitest';
import type { Suite } from '../../support/suite.ts';

const USER = `returns table (user_id int, user_name text, address address) language sql as $$select 1, 'demo', ('1 Main St', 'Leeds', (53.8, -1.5))::address$$`;
const ROWS = `returns table (n int, t text, d date) language sql as $$values (1, 'a"b', date '2026-01-02'), (2, null, null)$$`;
const NULL = 'returns text language sql return null';

export const shapes: Suite = {
  env: { REGION: 'north' },
  settings: {
    NpgsqlRest: { AvailableEnvVars: ['REGION'], CustomRequestHeaders: { 'x-region': '{REGION}' } },
    ValidationOptions: {
      Rules: {
        code: { Type: 'Regex', Pattern: '(?i)\\A[a-z]{3}\\z', Message: '{0}/{1} fails {2}', StatusCode: 422 },
        short: { Type: 'MaxLength', MaxLength: 12, Message: 'too long' },
      },
    },
  },
  sql: `
    create type position_pair as (lat numeric, lon numeric);
    create type address as (street text, city text, map_position position_pair);
    create type book_item as (book_id int, title text, author_id int);

    create function get_flat_user() ${USER};
    comment on function get_flat_user is 'HTTP';
    create function get_nested_user() ${USER};
    comment on function get_nested_user is 'HTTP\nnested_json';
    create function get_nested_alias() ${USER};
    comment on function get_nested_alias is 'HTTP\n@nested_composite\n@single';
    create table shelves (shelf_id int, widths int[]);
    create function get_shelves() returns table (own shelves[], empty book_item[], missing book_item[]) language sql
      as $$select array[(1, '{2,3}')::shelves], '{}'::book_item[], null::book_item[]$$;
    comment on function get_shelves is 'HTTP';
    create function get_no_address() returns table (id int, address address) language sql as 'select 1, null::address';
    comment on function get_no_address is 'HTTP\n@nested';
    create function get_authors() returns table (author_id int, books book_item[], matrix book_item[]) language sql
      as $$select 1, array[(1, '1984', 1)::book_item, (2, 'Animal Farm', null)::book_item], array[[(1, 'a', 1)::book_item]]$$;
    comment on function get_authors is 'HTTP';

    create function get_first() ${ROWS};
    comment on function get_first is 'HTTP\n@single';
    create function get_first_record() ${ROWS};
    comment on function get_first_record is 'HTTP\nsingle_record';
    create function get_first_value() returns setof int language sql as 'values (42), (43)';
    comment on function get_first_value is 'HTTP\n@single_result';
    create function get_no_first() returns table (a int, b int) language sql as 'select 1, 2 where false';
    comment on function get_no_first is 'HTTP\n@single\n@response_null null_literal';
    create function get_assigned() ${ROWS};
    comment on function get_assigned is 'HTTP GET\nraw = true\n@timeout = 30s\n@my_custom_param = custom_value';
    create function get_csv(_file text default null) ${ROWS};
    comment on function get_csv is 'HTTP
      @raw = true
      @separator ,
      @new_line \\n
      @columns
      Content-Type: text/csv
      Content-Disposition: attachment; filename="{!_file:rows}.csv"
      X-Region: {REGION}
      X-Twice: one
      X-Twice: two';
    create function get_joined() ${ROWS};
    comment on function get_joined is 'HTTP\nraw';
    create function get_discarded() ${ROWS};
    comment on function get_discarded is 'HTTP\n@void';

    create function get_null_empty() ${NULL};
    comment on function get_null_empty is 'HTTP';
    create function get_null_literal() ${NULL};
    comment on function get_null_literal is 'HTTP\n@response_null null_literal';
    create function get_no_row() returns table (a int, b int) language sql as 'select 1, 2 where false';
    comment on function get_no_row is 'HTTP\n@single\n@response_null no_content';

    create function get_as_sent(_t text) returns text language sql return quote_nullable(_t);
    comment on function get_as_sent is 'HTTP';
    create function get_empty_is_null(_t text) returns text language sql return quote_nullable(_t);
    comment on function get_empty_is_null is 'HTTP\n@query_null empty_string';
    create function get_word_is_null(_t text) returns text language sql return quote_nullable(_t);
    comment on function get_word_is_null is 'HTTP\n@query_string_null_handling null_literal';

    create function posted_query(_a int) returns int language sql return _a;
    comment on function posted_query is 'HTTP POST\n@param_type query_string';
    create function whole_body(_kind text, _payload text) returns text language sql return _kind || ':' || _payload;
    comment on function whole_body is 'HTTP POST\n@body_parameter_name _payload';
    create function get_renamed(_a int, _b text) returns text language sql return _a || _b;
    comment on function get_renamed is 'HTTP\n@param _a first\n@param _b is second default ''two -- words'' -- a remark';

    create function get_header(_headers json default null) returns text language sql return (_headers->>'X-Trace') || (_headers->>'x-region');
    comment on function get_header is 'HTTP';
    create function get_context_header() returns text language sql return current_setting('request.headers')::json->>'X-Trace';
    comment on function get_context_header is 'HTTP\n@request_headers context';

    create function register(_email_address text, _code text default null) returns text language sql return 'registered';
    comment on function register is 'HTTP\n@validate _email_address using required, email, short\nvalidate code using code';`,

  tests(api) {
    test.each([
      [
        'get-flat-user',
        '[{"userId":1,"userName":"demo","street":"1 Main St","city":"Leeds","mapPosition":{"lat":53.8,"lon":-1.5}}]',
      ],
      [
        'get-nested-user',
        '[{"userId":1,"userName":"demo","address":{"street":"1 Main St","city":"Leeds","mapPosition":{"lat":53.8,"lon":-1.5}}}]',
      ],
      ['get-no-address', '[{"id":1,"address":null}]'],
      [
        'get-authors',
        '[{"authorId":1,"books":[{"bookId":1,"title":"1984","authorId":1},{"bookId":2,"title":"Animal Farm","authorId":null}],"matrix":[["(1,a,1)"]]}]',
      ],
      ['get-first', '{"n":1,"t":"a\\"b","d":"2026-01-02"}'],
      ['get-first-record', '{"n":1,"t":"a\\"b","d":"2026-01-02"}'],
      ['get-first-value', '42'],
      ['get-no-first', 'null'],
      ['get-assigned', '1a"b2026-01-022'],
      [
        'get-nested-alias',
        '{"userId":1,"userName":"demo","address":{"street":"1 Main St","city":"Leeds","mapPosition":{"lat":53.8,"lon":-1.5}}}',
      ],
      ['get-shelves', '[{"own":[{"shelfId":1,"widths":[2,3]}],"empty":[],"missing":null}]'],
      ['get-joined', '1a"b2026-01-022'],
      ['get-null-empty', ''],
      ['get-null-literal', 'null'],
      ['get-as-sent?t=', "''"],
      ['get-as-sent?t=null', "'null'"],
      ['get-as-sent?t=50%', "'50%'"],
      ['get-empty-is-null?t=', 'NULL'],
      ['get-word-is-null?t=null', 'NULL'],
      ['get-renamed?first=1', '1two -- words'],
      ['get-renamed?first=1&second=x', '1x'],
    ])('%s', async (path, body) => {
      expect(await api.get(`/api/${path}`)).toMatchObject({ status: 200, body });
    });

    test.each(['get-discarded', 'get-no-row'])('%s has no content', async (path) => {
      expect(await api.get(`/api/${path}`)).toMatchObject({ status: 204, body: '' });
    });

    test('raw rows make a CSV file, with the headers of the comment', async () => {
      const { type, body, headers } = await api.get('/api/get-csv');

      expect([type, body]).toEqual(['text/csv', '"n","t","d"\n1,"a""b","2026-01-02"\n2,"",""']);
      expect(headers.get('content-disposition')).toBe('attachment; filename="rows.csv"');
      expect([headers.get('x-region'), headers.get('x-twice')]).toEqual(['north', 'one, two']);
    });

    test("a parameter's value cannot add a header", async () => {
      const { headers } = await api.get(`/api/get-csv?file=${encodeURIComponent('é\r\nX-Added: 1')}`);

      expect(headers.get('content-disposition')).toBe('attachment; filename="%C3%A9%0D%0AX-Added: 1.csv"');
      expect(headers.has('x-added')).toBe(false);
    });

    test('parameters come from where the annotations say', async () => {
      expect((await api.post('/api/posted-query?a=5')).body).toBe('5');
      expect((await api.post('/api/whole-body?kind=note', 'not { json')).body).toBe('note:not { json');
    });

    test("SQL gets the request's headers, and a client cannot replace the server's own", async () => {
      expect((await api.get('/api/get-header', { 'x-trace': 'a', 'x-region': 'forged' })).body).toBe(
        'anorth',
      );
      expect((await api.get('/api/get-context-header', { 'x-trace': 'b' })).body).toBe('b');
    });

    test.each([
      [{ emailAddress: 'a@b.example' }, 200, 'registered'],
      [{ emailAddress: 'a@b.example', code: 'ABC' }, 200, 'registered'],
      [{ emailAddress: null }, 400, "Parameter '_email_address' is required"],
      [{ emailAddress: 'nobody' }, 400, "Parameter '_email_address' must be a valid email address"],
      [{ emailAddress: 'longer@b.example' }, 400, 'too long'],
      [{ emailAddress: 'a@b.example', code: 'abc\n' }, 422, '_code/code fails code'],
    ])('validation of %j', async (sent, status, body) => {
      expect(await api.post('/api/register', sent)).toMatchObject({ status, body });
    });
  },
};
