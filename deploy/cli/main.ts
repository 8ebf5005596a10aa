#!/usr/bin/env node
import { Command } from 'commander';
import { UserError } from '../diagnostics.ts';
import { packageVersion } from '../package-root.ts';
import { splitArguments } from './arguments.ts';
import { addBuildCommand } from './commands/build.ts';
import { addEndpointsCommand } from './commands/endpoints.ts';
import { addServeCommand } from './commands/serve.ts';

const { args, invocation } = splitArguments(process.argv.slice(2));

const program = new Command('pgfront')
  .description('Serves annotated SQL as a REST API. Any setting can be given as --Section:Key=value.')
  .version(packageVersion(), '-v, --version')
  .enablePositionalOptions();

addServeCommand(program, invocation);
addBuildCommand(program, invocation);
addEndpointsCommand(program, invocation);

try {
  await program.parseAsync(args, { from: 'user' });
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  console.error(error.message);
  process.exit(1);
}
