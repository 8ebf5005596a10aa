// Any value survives request → function → response. PostgreSQL is the oracle: it reads the value that was sent and
// the one that came back by its own means, and says whether they are the same.

import * as fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createNodeApp } from '../../adapters/node/index.ts';
import { buildProject, createProject } from '../support/project.ts';
import { awkwardText, holds } from './arbitraries.ts';

const quoted = (arbitrary) => arbitrary.map((value) => JSON.stringify(value));
const integer = (bits) => fc.bigInt({ min: -(2n ** (bits - 1n)), max: 2n ** (bits - 1n) - 1n }).map(String);
const moment = fc
  .date({ min: new Date('0002-01-01'), max: new Date('9998-01-01'), noInvalidDate: true })
  .map((date) => date.toISOString());
const micros = fc
  .tuple(moment, fc.nat(999))
  .map(([iso, more]) => iso.replace('Z', String(more).padStart(3, '0')));
const json = fc.dictionary(
  awkwardText,
  fc.oneof(
    awkwardText,
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.array(fc.option(fc.boolean())),
  ),
);

/** By type, JSON texts of its values. */
const SCALARS = {
  int2: integer(16n),
  int8: integer(64n),
  numeric: fc.oneof(
    fc.tuple(integer(200n), fc.bigInt(0n, 10n ** 40n)).map((parts) => parts.join('.')),
    quoted(fc.constantFrom('NaN', '-Infinity')),
  ),
  float8: fc.double().map((value) => (Number.isFinite(value) ? String(value) : `"${value}"`)),
  bool: quoted(fc.boolean()),
  text: quoted(awkwardText),
  uuid: quoted(fc.uuid()),
  bytea: quoted(fc.uint8Array().map((bytes) => `\\x${Buffer.from(bytes).toString('hex')}`)),
  jsonb: quoted(json),
  date: quoted(moment.map((iso) => iso.slice(0, 10))),
  time: quoted(micros.map((iso) => iso.slice(11))),
  timestamp: quoted(micros),
  timestamptz: quoted(
    fc.tuple(micros, fc.constantFrom('Z', '+05:45', '-12:00', '+14', '-0330')).map((parts) => parts.join('')),
  ),
  interval: quoted(
    fc
      .tuple(fc.integer({ min: -999, max: 999 }), fc.integer())
      .map(([days, us]) => `${days} days ${us} microseconds`),
  ),
  inet: quoted(fc.ipV6()),
  mood: quoted(fc.constantFrom('NULL', 'a,"b"', '{}')),
};

const nullable = (arbitrary) => fc.option(arbitrary, { nil: 'null' });
const listOf = (arbitrary) => fc.array(nullable(arbitrary), { maxLength: 4 }).map((items) => `[${items}]`);
const objectOf = (fields) =>
  fc
    .record(fields, { noNullPrototype: true })
    .map((record) => `{${Object.entries(record).map(([key, text]) => `"${key}":${text}`)}}`);

const TYPES = {
  ...SCALARS,
  ...Object.fromEntries(Object.entries(SCALARS).map(([type, arbitrary]) => [`${type}[]`, listOf(arbitrary)])),
  'text[][]': fc
    .array(fc.tuple(nullable(SCALARS.text), SCALARS.text), { minLength: 1 })
    .map((rows) => `[${rows.map((row) => `[${row}]`)}]`),
  'box_of[]': listOf(
    objectOf({
      label: nullable(SCALARS.text),
      parts: listOf(
        objectOf({ words: listOf(SCALARS.text), data: nullable(SCALARS.jsonb), n: SCALARS.numeric }),
      ),
    }),
  ),
};
const names = Object.keys(TYPES);

let project;
let app;

beforeAll(async () => {
  project = await createProject({
    sql: `
      create type mood as enum ('NULL', 'a,"b"', '{}');
      create type part as (words text[], data jsonb, n numeric);
      create type box_of as (label text, parts part[]);
      ${names
        .map(
          (type, index) => `
        create function echo${index}(_v ${type}) returns table (v ${type}, n int) language sql as 'select _v, 1';
        comment on function echo${index} is 'HTTP\n@single';`,
        )
        .join('')}`,
  });
  app = createNodeApp({ manifest: (await buildProject(project)).manifest, env: (name) => project.env[name] });
});
afterAll(async () => {
  await app?.close();
  await project?.remove();
});

test.each(names)('%s', (type) =>
  holds(
    nullable(TYPES[type]),
    async (text) => {
      const sent = `{"v":${text}}`;
      const response = await app.request(`/api/echo${names.indexOf(type)}`, { method: 'POST', body: sent });
      const received = await response.text();
      expect([response.status, Object.keys(JSON.parse(received))]).toEqual([200, ['v', 'n']]);

      const read = (number) => `(select v::text from json_to_record($${number}::text::json) as t(v ${type}))`;
      const [{ before, after }] = await project.database.query(
        `select ${read(1)} as before, ${read(2)} as after`,
        [sent, received],
      );
      expect(after).toBe(before);
    },
    0.1,
  ),
);
