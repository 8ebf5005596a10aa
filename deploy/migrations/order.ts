import { isVersioned, type Migration, TYPES } from './migration.ts';
import { asPgmigrationsConfig, type MigrationOptions } from './options.ts';

type Versioned = { version: string | null };

export function versionOrder(options: MigrationOptions): (a: Versioned, b: Versioned) => number {
  const config = asPgmigrationsConfig(options);
  const { compare } = new Intl.Collator('en', { numeric: true });
  return (a, b) => options.VersionSortFunction?.(a, b, config) ?? compare(a.version ?? '', b.version ?? '');
}

/** Kind by kind, and within a kind by version or path. With `RecursiveDirs`, folder by folder first. */
export function sortForUp(migrations: Migration[], options: MigrationOptions): Migration[] {
  const config = asPgmigrationsConfig(options);
  const key = options.SortByPath ? 'script' : 'name';
  const byPath = (a: Migration, b: Migration) =>
    options.SortFunction?.(a, b, config) ?? a[key].localeCompare(b[key], 'en');

  const sorted = Object.values(TYPES).flatMap((type) =>
    migrations
      .filter((other) => other.type === type)
      .sort(isVersioned(type) ? versionOrder(options) : byPath),
  );
  if (!options.RecursiveDirs || !options.DirsOrderedByName) return sorted;

  const compare = options.DirsNaturalOrder ? asInTree : asText;
  const sign = options.DirsOrderReversed ? -1 : 1;
  return sorted.sort((a, b) => sign * compare(folderOf(a), folderOf(b)));
}

function folderOf({ script }: Migration): string {
  return script.slice(0, script.lastIndexOf('/') + 1);
}

function asText(a: string, b: string): number {
  return a.localeCompare(b, 'en');
}

/** As a file explorer lists them: a folder's subfolders come before its own files. */
function asInTree(a: string, b: string): number {
  const [left, right] = [a.split('/').slice(0, -1), b.split('/').slice(0, -1)];
  for (const [depth, name] of left.slice(0, right.length).entries()) {
    const order = asText(name, right[depth] ?? '');
    if (order !== 0) return order;
  }
  return right.length - left.length;
}
