// node bench/collectors.ts [--seconds N] [--rounds N] [--scenario TEXT] [--profile FOLDER]

import { cpus } from 'node:os';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { median, printTable, spread, whole } from './measure.ts';
import { CONNECTIONS, loadServer, type Round } from './throughput/load.ts';
import type { Scenario } from './throughput/scenarios.ts';
import { openWorkspace, type Server } from './workspace.ts';

const { values: options } = parseArgs({
  options: {
    seconds: { type: 'string', default: '3' },
    rounds: { type: 'string', default: '3' },
    scenario: { type: 'string', default: '' },
    profile: { type: 'string' },
  },
});

const SCHEMA = `
  create table readings (sensor int not null, value float8 not null, at timestamptz not null default now());

  create function add_reading(_sensor int, _value float8) returns void language sql
    as 'insert into readings (sensor, value) values (_sensor, _value)';
  comment on function add_reading is 'HTTP';

  create function add_readings(_items jsonb) returns void language sql as $$
    insert into readings (sensor, value)
    select sensor, value from jsonb_to_recordset(_items) as item(sensor int, value float8) $$;
  comment on function add_readings is 'HTTP';

  create function collect(_items jsonb) returns void language sql return add_readings(_items);
  comment on function collect is 'HTTP\n@collector readings max 2000 every 1ms';

  create function report(_request jsonb) returns jsonb language sql stable
    return jsonb_build_object('proxy_tasks', jsonb_build_array(jsonb_build_object(
      'service', 'collector', 'data', jsonb_build_object('collector', 'readings', 'data', _request -> 'items'))));
  comment on function report is 'HTTP POST\n@tasks';`;

const SETTINGS = {
  Log: { MinimalLevels: { NpgsqlRest: 'Warning', NpgsqlRestClient: 'Warning' } },
  NpgsqlRest: { RequiresAuthorization: false },
};

interface Way extends Scenario {
  items: number;
}

const HUNDRED = Array.from({ length: 100 }, (_, sensor) => ({ sensor, value: 20 + sensor / 8 }));

function way(name: string, path: string, items: number, body: unknown): Way {
  return { name, path, items, body: JSON.stringify(body) };
}

const BASELINE = way('A transaction for each item', '/api/add-reading', 1, HUNDRED[1]);
const OTHERS = [
  way('Collector, 1 item a request', '/api/collect', 1, HUNDRED[1]),
  way('Collector, 100 items a request', '/api/collect', 100, HUNDRED),
  way('Collector behind @tasks, 100 items a request', '/api/report', 100, { items: HUNDRED }),
  way('A transaction for each request of 100 items', '/api/add-readings', 100, { items: HUNDRED }),
];
const ways = [BASELINE, ...OTHERS.filter(({ name }) => new RegExp(options.scenario, 'i').test(name))];

// Every commit waits for the disk, as it does in production.
const workspace = await openWorkspace(SCHEMA, SETTINGS);
try {
  workspace.pgfront('build', '--target', 'node');
  const profiling = options.profile ? ['--cpu-prof', `--cpu-prof-dir=${resolve(options.profile)}`] : [];
  const server = await workspace.start([process.execPath, ...profiling, '.pgfront/node/server.mjs']);
  const results = new Map(ways.map((each) => [each, [] as Round[]]));

  for (const each of ways) await measure(server, each);
  // They take turns within each round, so that a slow minute of the machine falls on all of them.
  for (let round = 0; round < Number(options.rounds); round++) {
    for (const [each, rounds] of results) rounds.push(await measure(server, each));
  }

  const [{ server_version: version }] = await workspace.sql`show server_version`;
  console.log(
    `${cpus().length} × ${cpus()[0].model}; Node ${process.versions.node}; PostgreSQL ${version}, fsync on; ${CONNECTIONS} connections`,
  );
  report(results);
} finally {
  await workspace.close();
}

/** One round on an empty table, which must then hold all that was acknowledged. */
async function measure(server: Server, scenario: Way): Promise<Round> {
  await workspace.sql`truncate readings`;
  const round = await loadServer(server, {
    workspace,
    scenario,
    token: '',
    seconds: Number(options.seconds),
  });

  const acknowledged = round.requests * scenario.items;
  const [{ count }] = await workspace.sql`select count(*)::int from readings`;
  if (count < acknowledged)
    throw new Error(`${scenario.name}: ${acknowledged} acknowledged, but ${count} written.`);
  return round;
}

function report(results: Map<Way, Round[]>): void {
  const rates = (each: Way) => results.get(each)?.map(({ perSecond }) => perSecond * each.items) ?? [];

  printTable(
    'Items written',
    ['Way', 'Items a second', 'Multiple', 'Server CPU for each item, µs', '99th percentile, ms'],
    Array.from(results, ([each, rounds]) => [
      each.name,
      `${whole(median(rates(each)))} ${spread(rates(each))}`,
      `${(median(rates(each)) / median(rates(BASELINE))).toFixed(1)}×`,
      (median(rounds.map(({ cpuUs }) => cpuUs)) / each.items).toFixed(1),
      whole(median(rounds.map(({ p99Ms }) => p99Ms))),
    ]),
  );
}
