import { expect, test } from 'vitest';
import type { Suite } from '../../support/suite.ts';

export const sqlFiles: Suite = {
  settings: { NpgsqlRest: { SqlFileSource: { Enabled: true, FilePattern: 'sql/**/*.sql' } } },
  sql: `
    create table members (id int primary key, user_name text, joined date);
    insert into members values (1, 'first', '2026-01-01'), (2, 'second', '2026-06-01');
    create table orders (id int primary key, status text);
    insert into orders values (1, 'new'), (42, 'new');
    create table visits (note text);
    create type tally as (total_count int, note text);`,

  files: {
    'sql/get_reports.sql':
      '-- HTTP GET\n-- @param $1 from_date\n-- @param $2 to_date\nSELECT id, user_name FROM members WHERE joined BETWEEN $1 AND $2;',
    'sql/deep/er/my_query.SQL': '/* HTTP */ SELECT $1, $2',
    'sql/named.sql': `/*\n * HTTP\n * @param :min_id default 1\n */\nselect user_name, ':x' || $$:y;$$ as "a;b", (array[5,6])[1:id]::text as cut from members where id >= :min_id and id <= :MIN_ID`,
    'sql/typed.sql':
      '-- HTTP\n-- @param $1 is amount numeric(10, 2) default 1.50\n-- @param $2 flag boolean = true\nselect $1, $2 as flag',
    'sql/untyped.sql': `-- HTTP\nselect json_build_object('v', :v)`,
    'sql/by_ids.sql': '-- HTTP\nselect user_name from members where id = any(:ids) order by id',
    'sql/get_member.sql':
      '-- HTTP GET /members/{user_id}\n-- @single\n-- @param $1 user_id\nSELECT id, user_name FROM members WHERE id = $1;',
    'sql/get_username.sql':
      '-- HTTP GET\n-- @single\n-- @param $1 user_id\nSELECT user_name FROM members WHERE id = $1;',
    'sql/get_spread.sql': `-- HTTP\nselect 1 as id, (2, 'x')::tally as t union all select 2, null`,
    'sql/get_nested.sql': `-- HTTP\n-- @nested\nselect 1 as id, (2, 'x')::tally as t`,
    'sql/dashboard.sql':
      '-- HTTP GET\n-- @result users\nSELECT id, user_name FROM members WHERE id = 1;\n-- @result is total\nSELECT count(*) FROM members;',
    'sql/inline.sql':
      '-- HTTP GET\nSELECT 1 AS a, 2 AS b; -- @single\nSELECT 3; -- @skip\nSELECT 4; -- @result last',
    'sql/lone_result.sql': '-- HTTP GET\n-- @result unused\nSELECT 1 AS a, 1 AS a',
    'sql/with_query.sql': 'WITH one AS (SELECT 1) SELECT * FROM one;\n-- HTTP\n-- @path /custom/with',
    'sql/with_block.sql': '-- HTTP GET\ndo $$ begin perform 1; end $$;\nselect $1::int;',
    'sql/since.sql': `-- HTTP\n-- @param :day default today\nselect :day::date > '2000-01-01'`,
    'sql/mixed_writes.sql':
      '-- HTTP\ninsert into visits select note from visits where false;\ndelete from visits where false;',
    'sql/for_admins.sql': '-- HTTP GET\nselect 1;\n/* @authorize admin */',
    'sql/first_column.sql': `-- HTTP\n-- @returns integer\nselect 42, 'ignored'`,
    'sql/labelled.sql': '-- HTTP\n-- @define_param label\n-- X-Label: {label}\nselect 1',
    'sql/process_order.sql': `
      -- HTTP POST
      -- @param $1 order_id
      -- @param $2 status
      -- @result validate
      select count(*) from orders where id = $1;
      update orders set status = $2 where id = $1;
      select $2 as echoed, 1 as one; -- @result is echo
      -- @single
      select id, status from orders where id = $1;
      -- @single
      select id, status from orders where false;
      -- @skip
      select 'left out';`,
    'sql/own_transaction.sql': `-- HTTP POST\nbegin;\ninsert into visits values ('kept');\ncommit;\nselect 1 / :divisor;`,
    'sql/open_transaction.sql': `-- HTTP POST\nbegin;\ninsert into visits values ('lost');\nselect 1 / :divisor;\ncommit;`,
    'sql/half_way.sql': `-- HTTP\ninsert into visits values ('lost');\nselect 1 / :divisor;`,
    'sql/temporary.sql': `-- HTTP GET\ncreate temp table scratch as select 3 as total_count, 'x' as note; -- @skip\n-- @returns tally\n-- @result rows\nselect * from scratch;`,
    'sql/set_label.sql': `-- HTTP GET\nset app.label = 'left behind';\nselect current_setting('app.label');`,
    'sql/get_label.sql': `-- HTTP\nselect coalesce(current_setting('app.label', true), '')`,
    'sql/quiet.sql': '-- HTTP POST\n-- @void\nselect 1;\nselect 2;',
    'sql/add_visit.sql': '-- HTTP\ninsert into visits values (:note)',
    'sql/change_visit.sql': '-- HTTP\nupdate visits set note = :note where false returning note',
    'sql/remove_visit.sql': '-- HTTP\ndelete from visits where note = :note',
    'sql/script.sql': '-- HTTP\ndo $$ begin perform 1; end $$',
    'sql/not_served.sql': 'select nothing from nowhere',
    'sql/check.test.sql': '-- HTTP\nselect nothing from nowhere',
  },

  tests(api) {
    test.each([
      ['/api/get-reports?from_date=2026-01-01&to_date=2026-03-01', '[{"id":1,"userName":"first"}]'],
      ['/api/my-query?$1=hello&$2=world', '[{"column1":"hello","column2":"world"}]'],
      ['/api/named', '[{"userName":"first","a;b":":x:y;","cut":"{5}"}]'],
      ['/api/named?minId=2', '[{"userName":"second","a;b":":x:y;","cut":"{5,6}"}]'],
      ['/api/typed', '[{"column1":1.50,"flag":true}]'],
      ['/api/untyped?v=7', '[{"v" : "7"}]'],
      ['/api/by-ids?ids=1&ids=2', '["first","second"]'],
      ['/api/by-ids?ids={2}', '["second"]'],
      ['/members/1', '{"id":1,"userName":"first"}'],
      ['/members/9', ''],
      ['/api/get-username?user_id=1', '"first"'],
      ['/api/get-spread', '[{"id":1,"totalCount":2,"note":"x"},{"id":2,"totalCount":null,"note":null}]'],
      ['/api/dashboard', '{"users":[{"id":1,"userName":"first"}],"total":[2]}'],
      ['/api/inline', '{"result1":{"a":1,"b":2},"last":[4]}'],
      ['/api/lone-result', '[{"a":1,"column2":1}]'],
      ['/custom/with', '[1]'],
      ['/api/with-block?$1=5', '{"result1":[5]}'],
      ['/api/first-column', '[42]'],
      ['/api/since', '[true]'],
      ['/api/since?day=epoch', '[false]'],
      ['/api/get-nested', '[{"id":1,"t":{"totalCount":2,"note":"x"}}]'],
    ])('%s', async (path, body) => {
      expect(await api.get(path)).toMatchObject({ status: 200, type: 'application/json', body });
    });

    test.each([
      ['PUT', '/api/add-visit', { note: 'x' }, 204],
      ['POST', '/api/change-visit', { note: 'x' }, 200],
      ['DELETE', '/api/remove-visit?note=x', undefined, 204],
      ['DELETE', '/api/mixed-writes', undefined, 200],
      ['GET', '/api/for-admins', undefined, 401],
      ['POST', '/api/script', {}, 204],
      ['POST', '/api/quiet', {}, 204],
      ['GET', '/api/not-served', undefined, 404],
      ['GET', '/api/check.test', undefined, 404],
    ])('%s %s', async (method, path, body, status) => {
      expect((await api.request(method, path, body)).status).toBe(status);
    });

    test('a defined parameter fills a placeholder', async () => {
      expect((await api.get('/api/labelled?label=blue')).headers.get('x-label')).toBe('blue');
    });

    test('several statements answer under their keys', async () => {
      expect((await api.post('/api/process-order', { order_id: 42, status: 'done' })).body).toBe(
        '{"validate":[1],"result2":1,"echo":[{"echoed":"done","one":1}],"result4":{"id":42,"status":"done"},"result5":null}',
      );
    });

    test.each([
      ['PUT', '/api/half-way'],
      ['POST', '/api/open-transaction'],
    ])('a failure in %s %s undoes the statements before it', async (method, path) => {
      const answer = await api.request(method, path, { divisor: 0 });

      expect(JSON.parse(answer.body)).toMatchObject({
        status: 500,
        title: '22012: division by zero',
        detail: '22012',
      });
      expect(await api.query("select note from visits where note = 'lost'")).toEqual([]);
      expect((await api.get('/members/1')).status).toBe(200);
    });

    test("a file's own commit is honoured", async () => {
      expect((await api.post('/api/own-transaction', { divisor: 0 })).status).toBe(500);
      expect(await api.query("select note from visits where note = 'kept'")).toHaveLength(1);
    });

    test('a temporary table or a setting does not outlive its request', async () => {
      for (let round = 0; round < 3; round++) {
        expect((await api.get('/api/temporary')).body).toBe('{"rows":[{"totalCount":3,"note":"x"}]}');
        expect((await api.get('/api/set-label')).body).toBe('{"result1":["left behind"]}');
        expect((await api.get('/api/get-label')).body).toBe('[""]');
      }
    });
  },
};
