import type { Command } from 'commander';
import type { Endpoint } from '../../../core/manifest.ts';
import { buildManifest } from '../../build/manifest.ts';
import type { Config } from '../../config/config.ts';
import { isError } from '../../diagnostics.ts';
import { withProjectDatabase } from '../../embedded/project-database.ts';
import { type Invocation, printDiagnostics } from '../arguments.ts';

export function addEndpointsCommand(program: Command, invocation: Invocation): void {
  program
    .command('endpoints')
    .description('list what is served, and why something annotated is not')
    .argument('[config...]', 'settings files, layered in order')
    .option('--json', 'as JSON')
    .action((files: string[], options: { json?: boolean }) =>
      withProjectDatabase(invocation.config(files), (config) => listEndpoints(config, options)),
    );
}

async function listEndpoints(config: Config, options: { json?: boolean }): Promise<void> {
  const { manifest, diagnostics, unserved } = await buildManifest(config, 'dev');
  if (diagnostics.some(isError)) process.exitCode = 1;

  if (options.json) {
    const endpoints = manifest.endpoints.map((endpoint) => ({
      method: endpoint.method,
      path: endpoint.path,
      access: accessOf(endpoint),
      source: endpoint.source.label,
      parameters: endpoint.parameters.map(({ name, type, optional = false, from = endpoint.input }) => ({
        name,
        type: type.name,
        optional,
        from,
      })),
    }));
    return console.log(JSON.stringify({ endpoints, unserved, diagnostics }, null, 2));
  }

  printDiagnostics(diagnostics);
  console.log(routeTable(manifest.endpoints));
  if (unserved.length > 0)
    console.log(
      `\nNot served:\n${unserved.map(({ source, reason }) => `  ${source}: ${reason}`).join('\n')}`,
    );
}

export function routeTable(endpoints: Endpoint[]): string {
  if (endpoints.length === 0)
    return 'There are no endpoints. Add a line with HTTP to the comment of a function, a table or a SQL file.';

  const rows = endpoints.map((endpoint) => [
    endpoint.method,
    endpoint.path,
    accessOf(endpoint),
    endpoint.source.label,
  ]);
  const widths = [0, 1, 2].map((column) =>
    rows.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  return rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ')).join('\n');
}

function accessOf({ closed, internal, authorize }: Endpoint): string {
  if (closed) return 'broken';
  if (internal) return 'internal';
  if (!authorize) return 'anyone';

  const { roles, users, ids } = authorize;
  return (
    [...roles, ...users.map((name) => `user:${name}`), ...ids.map((id) => `id:${id}`)].join(', ') ||
    'signed in'
  );
}
