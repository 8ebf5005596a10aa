// Which file an endpoint is written to.

import { posix } from 'node:path';
import type { Operation } from './operation.ts';

export type Grouping = (operation: Operation) => string;

/** By schema. A SQL file goes by its first folder below the fixed part of `filePattern`, or else by its own. */
export function bySchemaOrFolder(filePattern: string): Grouping {
  const fixed = posix.normalize(filePattern.replaceAll('\\', '/')).replace(/[^/]*([*?[{].*)?$/, '');

  return ({ endpoint: { source }, schema }) => {
    if (source.kind !== 'file') return schema;

    const below = source.label.toLowerCase().startsWith(fixed.toLowerCase())
      ? source.label.slice(fixed.length)
      : '';
    const folder = below.includes('/') ? below.split('/')[0] : source.label.split('/').at(-2);
    return folder ?? 'sql';
  };
}

/** Keys that differ only in letter case are one group, since they are one file on most disks. */
export function groupBy<T>(items: T[], keyOf: (item: T) => string): [key: string, items: T[]][] {
  const groups = new Map<string, [string, T[]]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key.toLowerCase());
    if (group) group[1].push(item);
    else groups.set(key.toLowerCase(), [key, [item]]);
  }
  return [...groups.values()];
}

/** A name from the database cannot lead to another folder. */
export function fileNamePart(name: string): string {
  return name.replace(/[^\p{L}\p{N}_-]/gu, '_') || '_';
}
