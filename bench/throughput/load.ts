import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cpuOf, memoryOf } from '../measure.ts';
import type { Server, Workspace } from '../workspace.ts';
import type { Scenario } from './scenarios.ts';

export const CONNECTIONS = 64;
const run = promisify(execFile);

export interface Round {
  requests: number;
  perSecond: number;
  p99Ms: number;
  cpuUs: number;
  memoryMb: number;
}

export interface Load {
  workspace: Workspace;
  scenario: Scenario;
  token: string;
  seconds: number;
}

export function headersOf({ scenario, token }: Pick<Load, 'scenario' | 'token'>): Record<string, string> {
  return {
    ...(scenario.signedIn && { authorization: `Bearer ${token}` }),
    ...(scenario.body && { 'content-type': 'application/json' }),
  };
}

/** One round of `wrk`. Any failed request fails the benchmark. */
export async function loadServer(server: Server, load: Load): Promise<Round> {
  const { workspace, scenario, seconds } = load;
  const script = join(workspace.folder, 'wrk.lua');
  writeFileSync(
    script,
    `
    ${scenario.body ? `wrk.method = "POST"; wrk.body = [=[${scenario.body}]=]` : ''}
    done = function(s, latency)
      local e = s.errors
      print("RESULT", s.requests, s.duration, latency:percentile(99), e.connect + e.read + e.write + e.status + e.timeout)
    end`,
  );

  const headers = Object.entries(headersOf(load)).flatMap(([name, value]) => ['-H', `${name}: ${value}`]);
  const before = cpuOf(server.pid);
  const { stdout } = await run('wrk', [
    '-t1',
    `-c${CONNECTIONS}`,
    `-d${seconds}s`,
    '--timeout',
    '30s',
    '-s',
    script,
    ...headers,
    server.url + scenario.path,
  ]);
  const cpu = cpuOf(server.pid) - before;
  // Lets the requests that wrk left behind end before the next server's turn.
  await fetch(server.url + scenario.path, {
    method: scenario.body ? 'POST' : 'GET',
    headers: headersOf(load),
    body: scenario.body,
  });

  const [requests, us, p99, errors] = stdout.split('RESULT')[1].trim().split(/\s+/).map(Number);
  if (errors > 0)
    throw new Error(`${errors} of ${requests} requests to ${server.url}${scenario.path} failed.`);
  return {
    requests,
    perSecond: (requests * 1e6) / us,
    p99Ms: p99 / 1000,
    cpuUs: cpu / requests,
    memoryMb: memoryOf(server.pid),
  };
}

/** Transactions a second of the scenario's statements, with no server in between. */
export async function loadDatabase({ workspace, scenario, seconds }: Load): Promise<number> {
  const script = join(workspace.folder, 'pgbench.sql');
  writeFileSync(
    script,
    (scenario.statements ?? []).map((text) => (text.startsWith('\\') ? text : `${text};`)).join('\n'),
  );

  const { stdout } = await run('pgbench', [
    '-n',
    '-M',
    'prepared',
    '-c',
    '10',
    '-T',
    String(seconds),
    '-f',
    script,
    workspace.databaseUrl,
  ]);
  return Number(/tps = ([\d.]+)/.exec(stdout)?.[1]);
}
