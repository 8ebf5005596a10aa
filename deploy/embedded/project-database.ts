// The embedded PostgreSQL in the place of a database that a project does not name.

import { placeholdersOf } from '../../core/template.ts';
import { type Config, referenceIn } from '../config/config.ts';
import { connectionStringSettings, defaultConnectionName, hasDatabase } from '../config/connections.ts';
import { applyMigrations, warningsOnly } from '../migrations/project.ts';
import { type EmbeddedPostgres, startEmbeddedPostgres } from './postgres.ts';

/** Gives `work` the project's database, or else a throw-away one with the migrations applied. */
export async function withProjectDatabase<T>(
  config: Config,
  work: (config: Config) => Promise<T>,
): Promise<T> {
  if (!lacksDatabase(config)) return work(config);

  const postgres = await startEmbeddedPostgres();
  try {
    const embedded = onEmbedded(config, postgres);
    if (!(await applyMigrations(embedded))) {
      const message = 'No database is configured and there are no migrations, so an empty database is read.';
      warningsOnly.warn([{ severity: 'warning', subject: 'database', message, fix: 'Set DATABASE_URL.' }]);
    }
    return await work(embedded);
  } finally {
    await postgres.stop();
  }
}

export function lacksDatabase(config: Config): boolean {
  return unsetVariable(config) !== undefined;
}

/** Only a variable changes, so the manifest is the one that any other database would give. */
export function onEmbedded(config: Config, { url }: EmbeddedPostgres): Config {
  return config.with({ variables: { [unsetVariable(config) ?? 'DATABASE_URL']: `${url}?sslmode=disable` } });
}

/** The variable that would name the default database, when nothing does. */
function unsetVariable(config: Config): string | undefined {
  if (!hasDatabase(config)) return 'DATABASE_URL';

  const written = config.read(connectionStringSettings).ConnectionStrings[defaultConnectionName(config)];
  const [placeholder] = placeholdersOf(referenceIn(written ?? '') ?? '');
  return placeholder && !config.variables[placeholder.name] ? placeholder.name : undefined;
}
