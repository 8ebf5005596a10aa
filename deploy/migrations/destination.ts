import { type ConnectionConfig, parseConnection } from '../../adapters/database/connection-string.ts';
import { messageOf } from '../../core/log.ts';
import type { Config } from '../config/config.ts';
import { resolveConnection } from '../config/connections.ts';
import { UserError } from '../diagnostics.ts';
import { lacksDatabase } from '../embedded/project-database.ts';
import type { MigrationOptions } from './options.ts';

/** The database of `migrate`: the project's own, under whatever db.js or the command line says. */
export function migrationConnection(config: Config, options: MigrationOptions): ConnectionConfig {
  const { Host, Port, Dbname, Username, Password } = options.connection;
  const isNamed = !lacksDatabase(config);
  if (!isNamed && !Host && !Dbname && !options.ConnectionName)
    throw new UserError('No database is configured. Set DATABASE_URL to the one to migrate.');

  // The project's password is not for another host.
  if (Host || !isNamed) {
    const pairs = Object.entries(options.connection).map(
      ([key, text]) => `${key}="${text.replaceAll('"', '""')}"`,
    );
    return parse(pairs.join(';'), options);
  }

  const own = resolveConnection(config, options.ConnectionName || undefined);
  const port = Port && parse(`Port=${Port}`, options).hosts[0]?.port;
  return {
    ...own,
    ...(port && { hosts: own.hosts.map(({ host }) => ({ host, port })) }),
    ...(Dbname && { database: Dbname }),
    ...(Username && { user: Username }),
    ...(Password && { password: Password }),
  };
}

function parse(pairs: string, { variables }: MigrationOptions): ConnectionConfig {
  // Through a variable, so that braces in a password are not read as a placeholder.
  const env = (name: string) => (name === 'CONNECTION' ? pairs : variables[name]);
  try {
    return parseConnection({ connectionString: '{!CONNECTION}' }, env);
  } catch (error) {
    throw new UserError(`The connection of the migrations is not usable. ${messageOf(error)}`);
  }
}
