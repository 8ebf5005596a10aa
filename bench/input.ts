// node bench/input.ts: what ten times the input costs, up to the default limits.

import { median, printTable } from './measure.ts';
import { openWorkspace } from './workspace.ts';

const SCHEMA = `
  create type pair as (n int, word text);
  create function take(
    _text text default null, _json jsonb default null, _numbers int[] default null, _pairs pair[] default null
  ) returns void language sql as '';
  comment on function take is 'HTTP';
  create function get_take(_text text default null, _n int[] default null) returns void language sql as '';
  comment on function get_take is 'HTTP';`;

const times = (count: number, item: string) => Array.from({ length: count }, () => item).join(',');
const post = (body: string): [string, RequestInit] => ['take', { method: 'POST', body }];

/** With the larger of the two sizes. */
const INPUTS: [string, number, (size: number) => [string, RequestInit?]][] = [
  ['Bytes of text', 20_000_000, (size) => post(`{"text":"${'word '.repeat(size / 5)}"}`)],
  ['Escapes in a text', 2_000_000, (size) => post(`{"text":"${'\\"'.repeat(size)}"}`)],
  ['Numbers in an array', 1_000_000, (size) => post(`{"numbers":[${times(size, '12345')}]}`)],
  ['Objects in an array', 200_000, (size) => post(`{"pairs":[${times(size, '{"n":1,"word":"a,b"}')}]}`)],
  [
    'Depth of 2,000 JSON values',
    60,
    (size) => post(`{"json":[${times(2000, '['.repeat(size) + ']'.repeat(size))}]}`),
  ],
  ['Query parameters', 2000, (size) => [`get-take?${times(size, 'n=1').replaceAll(',', '&')}`]],
  ['Characters of a URL', 8100, (size) => [`get-take?text=${'%20'.repeat(size / 3)}`]],
  ['Bytes of a header', 20_000, (size) => ['get-take', { headers: { cookie: 'a=b; '.repeat(size / 5) } }]],
];

const workspace = await openWorkspace(SCHEMA, { NpgsqlRest: { RequiresAuthorization: false } });
try {
  workspace.pgfront('build', '--target', 'node');
  const { url } = await workspace.start([process.execPath, '.pgfront/node/server.mjs']);

  const rows: string[][] = [];
  for (const [name, size, request] of INPUTS) {
    const small = await timeOf(url, ...request(size / 10));
    const large = await timeOf(url, ...request(size));
    rows.push([
      name,
      size.toLocaleString('en'),
      small.toFixed(1),
      large.toFixed(1),
      `${(large / small).toFixed(1)}×`,
    ]);
  }
  printTable('One request, ms', ['Input', 'Size', 'A tenth', 'Whole', 'Ratio'], rows);
} finally {
  await workspace.close();
}

async function timeOf(url: string, path: string, init?: RequestInit): Promise<number> {
  const rounds: number[] = [];
  while (rounds.length < 7) {
    const startedAt = performance.now();
    const response = await fetch(`${url}/api/${path}`, init);
    if (response.status !== 204) throw new Error(`${response.status}: ${await response.text()}`);
    rounds.push(performance.now() - startedAt);
  }
  return median(rounds);
}
