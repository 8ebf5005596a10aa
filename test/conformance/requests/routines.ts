import { expect, test } from 'vitest';
import type { Suite } from '../../support/suite.ts';

export const routines: Suite = {
  sql: `
    create type point_pair as (left_end int, right_end text);
    create schema "Other Place";
    create table journal (entry text);

    create function add(_a int, _b int default 10) returns int language sql immutable return _a + _b;
    create function greet() returns text language sql immutable return 'nobody';
    create function greet(_name text) returns text language sql immutable return _name;
    create function greet(_id int) returns text language sql immutable return 'id ' || _id;
    create function greet(_name text, _title text) returns text language sql immutable return _title || ' ' || _name;
    create function unnamed(int, text default 'b') returns text language sql immutable return $1 || $2;
    create function listed(_head int default 1, variadic _rest int[] default '{}') returns text language sql stable return _head || _rest::text;
    comment on function listed is 'HTTP';
    create function total(_start int, variadic _more int[]) returns int language sql immutable return _start + (select sum(m) from unnest(_more) m);
    create function split(_n int, out half int, inout rest int default 0) language sql immutable as 'select _n / 2, rest + _n % 2';
    create function strict_length(_t text) returns int language sql immutable strict return length(_t);
    create function nothing() returns void language sql immutable as '';
    create function anonymous_record() returns record language sql immutable as $$select 1, 'a"b', null$$;
    create function numbers(_n int) returns setof int language sql immutable as 'select generate_series(1, _n)';
    create function one_column() returns table (the_name text) language sql immutable as $$values ('a'), (null)$$;
    create function pair(_p point_pair) returns point_pair language sql immutable return _p;
    create function pairs() returns table (id int, p point_pair) language sql immutable as $$select 1, (2, 'x')::point_pair$$;
    create function "Other Place"."Odd ""Name"("The Value" text, "select" int) returns table ("The Column" text, "from" int)
      language sql immutable as 'select $1, $2';
    create procedure two_steps(_fail boolean) language plpgsql as $$
      begin
        insert into journal values ('first');
        commit;
        if _fail then raise exception 'second step'; end if;
      end $$;
    create procedure double_it(_n int, out doubled int) language sql as 'select _n * 2';

    do $$ declare r regprocedure; begin
      for r in select oid from pg_proc where proname = any('{add,greet,unnamed,total,split,strict_length,nothing,anonymous_record,numbers,one_column,pair,pairs,two_steps,double_it}')
        and pronamespace = 'public'::regnamespace or proname like 'Odd %'
      loop execute format('comment on routine %s is %L', r, 'HTTP'); end loop;
    end $$;`,

  tests(api) {
    test.each([
      ['/api/add?a=1', '11'],
      ['/api/add?b=2&a=1', '3'],
      ['/api/greet', 'nobody'],
      ['/api/greet?name=x', 'x'],
      ['/api/greet?id=7', 'id 7'],
      ['/api/greet?name=x&title=dr', 'dr x'],
      ['/api/unnamed?$1=1', '1b'],
      ['/api/unnamed?$1=1&$2=c', '1c'],
      ['/api/listed?head=3', '3{}'],
      ['/api/listed?head=3&rest=4', '3{4}'],
      ['/api/total?start=1&more=2&more=3', '6'],
      ['/api/split?n=7&rest=10', '{"half":3,"rest":11}'],
      ['/api/strict-length?t=abc', '3'],
      ['/api/anonymous-record', '["1","a\\"b",null]'],
      ['/api/numbers?n=3', '[1,2,3]'],
      ['/api/numbers?n=0', '[]'],
      ['/api/one-column', '[{"theName":"a"},{"theName":null}]'],
      ['/api/pair?pLeftEnd=1&pRightEnd=a,%22b)', '{"leftEnd":1,"rightEnd":"a,\\"b)"}'],
      ['/api/pair?pLeftEnd=1', '{"leftEnd":1,"rightEnd":null}'],
      ['/api/pairs', '[{"id":1,"leftEnd":2,"rightEnd":"x"}]'],
      ['/api/other-place/odd-name?The%20Value=v&select=1', '[{"The Column":"v","from":1}]'],
    ])('%s', async (path, body) => {
      expect(await api.get(path)).toMatchObject({ status: 200, body });
    });

    test.each([
      '/api/add',
      '/api/add?a=1&c=2',
      '/api/add?a=x',
      '/api/add?a=1&b=x',
      '/api/add?a=1&a=2',
      '/api/add?a=2147483648',
      '/api/greet?title=dr',
    ])('%s fits no parameters', async (path) => expect((await api.get(path)).status).toBe(404));

    test('void is 204', async () => {
      expect(await api.get('/api/nothing')).toMatchObject({ status: 204, body: '' });
    });

    test('a procedure answers with its OUT parameters', async () => {
      expect((await api.post('/api/double-it', { n: 21 })).body).toBe('{"doubled":42}');
    });

    test('a procedure can commit, and what it committed stays', async () => {
      expect((await api.post('/api/two-steps', { fail: false })).status).toBe(204);
      expect((await api.post('/api/two-steps', { fail: true })).status).toBe(400);
      expect(await api.query('select count(*)::int from journal')).toEqual([{ count: 2 }]);
    });

    test.each([
      ['{"name":', 'is not valid JSON'],
      ['[1]', 'is not a JSON object'],
      [`{"name":${'['.repeat(100)}${']'.repeat(100)}}`, 'nests deeper than 64 levels'],
    ])('the body %.12s is refused', async (body, reason) => {
      const answer = await api.post('/api/double-it', body);
      expect(answer).toMatchObject({ status: 400, type: 'application/problem+json' });
      expect(JSON.parse(answer.body).detail).toContain(reason);
    });
  },
};
