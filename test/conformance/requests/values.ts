import { expect, test } from 'vitest';
import type { Suite } from '../../support/suite.ts';

/** A type, a JSON value to send, and the JSON that comes back when that differs. */
const CASES = [
  ['int2', '-32768'],
  ['int8', '9007199254740993'],
  ['numeric', '0.12345678901234567890'],
  ['numeric', '"NaN"'],
  ['float8', '"-Infinity"'],
  ['float8', '1e+100'],
  ['float4', '"1.5"', '1.5'],
  ['money', '12.5', '"$12.50"'],
  ['bool', 'false'],
  ['text', String.raw`"a\"b\\c\n\t\u001F é \uD83D\uDE00 \u2028"`],
  ['text', '""'],
  ['text', '12.50', '"12.50"'],
  ['bpchar', '"abc"'],
  ['varbit', '"1011"'],
  ['uuid', '"A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11"', '"a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"'],
  ['bytea', String.raw`"\\x00ff"`],
  ['json', '{"n": 9007199254740993, "list":[1.10]}'],
  ['jsonb', String.raw`"{\"a\":1}"`, '{"a": 1}'],
  ['jsonb', '"not json"'],
  ['xml', String.raw`"<a b=\"c\"/>"`],
  ['date', '"2026-05-20T23:30:00-02:00"', '"2026-05-21"'],
  ['date', '"infinity"'],
  ['timestamp', '"2026-03-08T02:30:00.123456"'],
  ['timestamp', '"2026-05-20T06:00:00.000001+02:00"', '"2026-05-20T04:00:00.000001"'],
  ['timestamp', '"-infinity"'],
  ['timestamp', '"2026-05-20T23:59:59.9999999"', '"2026-05-20T23:59:59.999999"'],
  ['timestamp', '"epoch"', '"1970-01-01T00:00:00"'],
  ['timestamptz', '"2026-05-20T06:00:00Z"', '"2026-05-20T06:00:00+00"'],
  ['date', '"2026-05-20T03:00:00Z"', '"2026-05-20"'],
  ['timetz', '"06:00:00Z"', '"06:00:00+00"'],
  ['timestamptz', '"2026-05-20T06:00:00"', '"2026-05-20T06:00:00+00"'],
  ['timestamptz', '"2026-05-20T06:00:00+05:30"', '"2026-05-20T00:30:00+00"'],
  ['timestamptz', '"Wed, 20 May 2026 06:00:00 GMT"', '"2026-05-20T06:00:00+00"'],
  ['time', '"2026-05-20T06:00:00Z"', '"06:00:00"'],
  ['timetz', '"01:00:00+02:00"', '"23:00:00+00"'],
  ['interval', '"P1DT2H"', '"1 day 02:00:00"'],
  ['inet', '"192.0.2.1/24"'],
  ['point', '"(1,2)"'],
  ['tsrange', String.raw`"[\"2026-01-01 00:00:00\",)"`],
  ['tsvector', `"'a' 'b'"`],
  ['int2vector', '"1 2"'],
  ['mood', String.raw`"so \"so\""`],
  ['label', String.raw`"a\"b"`],
  ['positive', '5'],
  ['int4[]', '[[1,2],[3,null]]'],
  ['int4[]', '"[0:1]={5,6}"', '[5,6]'],
  ['text[]', String.raw`["a,b","NULL",null,"","{x}","q\"\\"]`],
  ['int4[]', '[[[1,2],[3,4]],[[5,6],[7,8]]]'],
  ['text[]', String.raw`["hello \"world\"","path\\to\\file","line1\nline2","\t\r"," "]`],
  ['text[]', String.raw`[["a\"b",null],["{\"k\":1}","é"]]`],
  ['numeric[]', '[[1.10,null]]'],
  ['tagged_value[]', '[]'],
  ['tagged_value[]', 'null'],
  ['text[]', '[]'],
  ['bool[]', '[true,false]'],
  ['float8[]', '[1.5,"NaN"]'],
  ['jsonb[]', '[{"a": [1]},[2]]'],
  ['timestamp[]', '["2026-05-20T06:00:00Z"]', '["2026-05-20T06:00:00"]'],
  ['box[]', '["(1,1),(0,0)","(3,3),(2,2)"]'],
  ['mood[]', '["fine",null]'],
  ['tagged_value[]', String.raw`[{"tagName":"","values":[1,2]},{"tagName":"a\"(,","values":null},null]`],
];

const functionOf = (type: string) => `echo_${type.replace('[]', '_list')}`;
const pathOf = (type: string) => `/api/${functionOf(type).replaceAll('_', '-')}`;

export const values: Suite = {
  env: { TZ: 'America/New_York' },
  sql: `
    create type mood as enum ('fine', 'so "so"');
    create domain label as text;
    create domain positive as int check (value > 0);
    create type tagged_value as (tag_name text, "values" int[]);
    ${[...new Set(CASES.map(([type]) => type))]
      .map(
        (type) => `
        create function ${functionOf(type)}(_v ${type}) returns table (v ${type}, n int) language sql as 'select _v, 1';
        comment on function ${functionOf(type)} is 'HTTP\n@single';`,
      )
      .join('')}

    create function kind_of(_v jsonb) returns text language sql strict return jsonb_typeof(_v);
    comment on function kind_of is 'HTTP';
    create function get_flag(_v boolean) returns json language sql return to_json(_v);
    comment on function get_flag is 'HTTP';
    create function get_list(_t text[]) returns text[] language sql return _t;
    comment on function get_list is 'HTTP';
    create function echo_bytes(_data bytea) returns bytea language sql return _data;
    comment on function echo_bytes is 'HTTP\n@body_parameter_name data';`,

  tests(api) {
    test.each(CASES.map(([type, sent, expected = sent]) => [type, sent, expected]))(
      '%s %s',
      async (type, sent, expected) => {
        const answer = await api.post(pathOf(type), `{"v":${sent}}`);
        expect(answer).toMatchObject({
          status: 200,
          type: 'application/json',
          body: `{"v":${expected},"n":1}`,
        });
        expect(() => JSON.parse(answer.body)).not.toThrow();
      },
    );

    test.each([
      ['int2', '32768'],
      ['int8', '1.5'],
      ['bool', '"maybe"'],
      ['text', String.raw`"a\u0000"`],
      ['date', '"2026-02-30"'],
      ['timestamp', '"25:00"'],
      ['mood', '"unknown"'],
      ['inet', '"nowhere"'],
      ['int4[]', '[[1],[2,3]]'],
      ['int4[]', '7'],
    ])('%s refuses %s', async (type, sent) => {
      expect((await api.post(pathOf(type), `{"v":${sent}}`)).status).toBe(404);
    });

    test('an object reaches a jsonb parameter as an object', async () => {
      expect((await api.post('/api/kind-of', { v: { a: 1 } })).body).toBe('object');
    });

    test('a strict function is not called with null', async () => {
      expect((await api.post('/api/kind-of', { v: null })).status).toBe(204);
    });

    test('a boolean in a query string is read or refused', async () => {
      expect((await api.get('/api/get-flag?v=true')).body).toBe('true');
      expect((await api.get('/api/get-flag?v=maybe')).status).toBe(404);
    });

    test('a repeated key is an array, whose elements may hold commas', async () => {
      expect(await api.get('/api/get-list?t=a%2Cb&t=c')).toMatchObject({
        type: 'application/json',
        body: '["a,b","c"]',
      });
    });

    test('all 256 byte values go in and come out unchanged', async () => {
      const bytes = Uint8Array.from({ length: 256 }, (_, index) => index);
      const response = await api.fetch('/api/echo-bytes', { method: 'POST', body: bytes });

      expect(response.headers.get('content-type')).toBe('application/octet-stream');
      expect(new Uint8Array(await response.arrayBuffer())).toEqual(bytes);
    });
  },
};
