// npm run bench -- [--peer COMMAND] [--seconds N] [--rounds N] [--scenario TEXT] [--server TEXT]

import { readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { SignJWT } from 'jose';
import { median, printTable, spread, whole } from '../measure.ts';
import { CLI, openWorkspace, type Server } from '../workspace.ts';
import { CONNECTIONS, loadDatabase, loadServer, type Round } from './load.ts';
import { checkSameData } from './same-data.ts';
import { SCENARIOS } from './scenarios.ts';

const { values: options } = parseArgs({
  options: {
    peer: { type: 'string' },
    seconds: { type: 'string', default: '3' },
    rounds: { type: 'string', default: '3' },
    scenario: { type: 'string', default: '' },
    server: { type: 'string', default: '' },
  },
});

const JWT_SECRET = 'a-secret-for-this-benchmark-alone-0123456789';
const SETTINGS = {
  Log: { MinimalLevels: { NpgsqlRest: 'Warning', NpgsqlRestClient: 'Warning' } },
  Auth: { JwtAuth: true, JwtSecret: '{JWT_SECRET}' },
  CacheOptions: { Enabled: true },
  NpgsqlRest: {
    RequiresAuthorization: false,
    AuthenticationOptions: {
      ContextKeyClaimsMapping: { 'request.user_id': 'user_id' },
      IpAddressContextKey: null,
    },
  },
};

const PGFRONT = 'pgfront, Node';
const COMMANDS: Record<string, string[]> = {
  [PGFRONT]: [process.execPath, '.pgfront/node/server.mjs'],
  ...(options.peer && { NpgsqlRest: ['sh', '-c', `exec ${options.peer} appsettings.json`] }),
  'Fastify + pg': [process.execPath, join(import.meta.dirname, '../peers/fastify.ts')],
  'Hono + postgres.js': [process.execPath, join(import.meta.dirname, '../peers/hono.ts')],
  'pgfront, Deno': [...CLI, 'serve', '--runtime', 'deno'],
  'pgfront, workerd': [...CLI, 'serve', '--runtime', 'workers'],
};

const names = Object.keys(COMMANDS).filter((name) => new RegExp(options.server, 'i').test(name));
const scenarios = SCENARIOS.filter(({ name }) => new RegExp(options.scenario, 'i').test(name));
const results = new Map<string, Round[]>();
const limits = new Map<string, number[]>();

const workspace = await openWorkspace(
  readFileSync(join(import.meta.dirname, 'schema.sql'), 'utf8'),
  SETTINGS,
  { JWT_SECRET },
);
try {
  workspace.pgfront('build', '--target', 'node');
  const token = await new SignJWT({ user_id: '7' })
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('1d')
    .sign(Buffer.from(JWT_SECRET));

  const servers = new Map<string, Server>();
  for (const name of names) servers.set(name, await workspace.start(COMMANDS[name]));
  for (const scenario of scenarios) await checkSameData(servers, scenario, token);

  for (const scenario of scenarios) {
    const load = { workspace, scenario, token, seconds: Number(options.seconds) };
    console.error(scenario.name);
    for (const server of servers.values()) await loadServer(server, load);

    // The servers take turns within each round, so that a slow minute of the machine falls on all of them.
    for (let round = 0; round < Number(options.rounds); round++) {
      for (const [name, server] of servers)
        append(results, `${scenario.name}/${name}`, await loadServer(server, load));
      if (scenario.statements && !options.server)
        append(limits, scenario.name, await loadDatabase({ ...load, seconds: 1 }));
    }
  }

  const [{ server_version: version }] = await workspace.sql`show server_version`;
  console.log(
    `${cpus().length} × ${cpus()[0].model}; Node ${process.versions.node}; PostgreSQL ${version}; ${CONNECTIONS} connections`,
  );
  report();
} finally {
  await workspace.close();
}

function append<T>(map: Map<string, T[]>, key: string, value: T): void {
  map.set(key, [...(map.get(key) ?? []), value]);
}

function report(): void {
  const figures = (scenario: string, name: string, key: keyof Round) =>
    results.get(`${scenario}/${name}`)?.map((round) => round[key]) ?? [];
  const table = (title: string, columns: string[], cell: (scenario: string, column: string) => string) =>
    printTable(
      title,
      ['Scenario', ...columns],
      scenarios.map(({ name }) => [name, ...columns.map((column) => cell(name, column))]),
    );

  table('Requests a second', [...names, 'pgbench'], (scenario, name) => {
    const rounds = name === 'pgbench' ? limits.get(scenario) : figures(scenario, name, 'perSecond');
    return rounds ? `${whole(median(rounds))} ${spread(rounds)}` : '';
  });

  if (names.includes(PGFRONT)) {
    const rate = (scenario: string, name: string) => median(figures(scenario, name, 'perSecond'));
    const peers = names.filter((name) => !name.startsWith('pgfront'));
    table(
      'pgfront on Node, as a multiple of',
      peers,
      (scenario, name) => `${(rate(scenario, PGFRONT) / rate(scenario, name)).toFixed(2)}×`,
    );

    const kept = rate('signed in', PGFRONT) / rate('scalar', PGFRONT);
    if (kept)
      console.log(`\nA signed-in call with user_context keeps ${kept.toFixed(2)}× of the scalar call.`);
  }

  table('Server CPU for each request, µs', names, (scenario, name) =>
    whole(median(figures(scenario, name, 'cpuUs'))),
  );
  table('99th percentile, ms', names, (scenario, name) => whole(median(figures(scenario, name, 'p99Ms'))));
  table('Resident memory, MB', names, (scenario, name) => whole(median(figures(scenario, name, 'memoryMb'))));
}
