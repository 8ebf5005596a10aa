// What a project is built from, reduced to texts that differ whenever it has changed.

import { statSync } from 'node:fs';
import type { Session } from '../../adapters/database/driver.ts';
import type { Config } from '../config/config.ts';
import { resolveConnection } from '../config/connections.ts';
import { openSession } from '../connect.ts';
import { UserError } from '../diagnostics.ts';
import { findFiles } from '../migrations/files.ts';
import { loadMigrationOptions } from '../migrations/options.ts';
import { importsOf } from '../migrations/source.ts';
import { findSqlFiles } from '../sources/sql-files/find.ts';

/** Every row version is new after a change, so `xmin` stands for all the columns. Objects below 16384 are built in. */
const CATALOG_STAMP = `
with lasting as (
  select oid, xmin from pg_namespace where nspname !~ '^pg_' and nspname <> 'information_schema'
), relations as (
  select oid, relname, relacl from pg_class where relnamespace in (select oid from lasting)
)
select count(*), sum(hashtextextended(stamp, 0)) from (
  select concat(oid, ' ', xmin) from lasting
  union all select concat(oid, ' ', relname, relacl) from relations
  union all select concat(oid, ' ', xmin) from pg_proc where oid >= 16384 and pronamespace in (select oid from lasting)
  union all select concat(oid, ' ', xmin) from pg_type where oid >= 16384 and typnamespace in (select oid from lasting)
  union all select concat(oid, ' ', xmin) from pg_constraint where connamespace in (select oid from lasting)
  union all select concat(oid, ' ', xmin) from pg_enum
  union all select concat(objoid, ' ', xmin) from pg_description where objoid >= 16384
  union all select concat(attrelid, ' ', xmin) from pg_attribute where attrelid in (select oid from relations)
) changes (stamp)`;

export interface Inputs {
  /** Those of `paths` that call for a run of the migrations. */
  migrations: string[];
  paths: string[];
}

/**
 * Gives a function that lists the inputs, cheaply enough to be called twice a second. It holds good until one of
 * them changes. Neither throws for a broken project: the reload that follows says what is wrong.
 */
export async function inputFinder(config: Config): Promise<() => Promise<Inputs>> {
  const options = await unlessBroken(() => loadMigrationOptions(config));
  const findMigrations = async () =>
    (await unlessBroken(() => options && findFiles(options).map(({ path }) => path))) ?? [];

  const settings = [...config.files, ...(options?.files ?? [config.path('db.js')])];
  const imports = (await findMigrations()).flatMap((path) => importsOf(path, config.folder));

  return async () => {
    const migrations = [...settings, ...imports, ...(await findMigrations())];
    return {
      migrations,
      paths: [...migrations, ...((await unlessBroken(() => findSqlFiles(config))) ?? [])],
    };
  };
}

export function stampOf(paths: string[]): string {
  return paths
    .map((path) => {
      const { ctimeMs, size } = statSync(path, { throwIfNoEntry: false }) ?? {};
      return `${path} ${ctimeMs} ${size}`;
    })
    .join('\n');
}

/** Asks a database whether its routines, tables, types or comments have changed. */
export class CatalogProbe {
  #session: Session | undefined;

  /** Nothing, while the database cannot be reached. */
  async stamp(config: Config): Promise<string | undefined> {
    try {
      this.#session ??= await openSession(resolveConnection(config));
      const [result] = await this.#session.run([{ text: CATALOG_STAMP, values: [] }]);
      return result?.rows[0]?.join();
    } catch {
      await this.close();
      return undefined;
    }
  }

  async close(): Promise<void> {
    await this.#session?.close();
    this.#session = undefined;
  }
}

async function unlessBroken<T>(find: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await find();
  } catch (error) {
    // A folder can also vanish while it is being read.
    if (error instanceof UserError || (error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}
