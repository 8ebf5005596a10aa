// The structure of JSON values, as `core/values/` reads and writes them.

import type { Column, Result, ScalarKind, ValueType } from '../../core/manifest.ts';

export type Shape =
  | { kind: Exclude<ScalarKind, 'record'> }
  | { kind: 'enum'; labels: string[] }
  | { kind: 'array'; items: Shape; holdsNulls: boolean }
  /** `origin` is the column that a composite value came from. A row has none. */
  | { kind: 'object'; members: Member[]; origin?: string };

export interface Member {
  name: string;
  shape: Shape;
  nullable: boolean;
  optional?: boolean;
  description?: string | undefined;
}

export const TEXT_SHAPE: Shape = { kind: 'text' };

export function valueShape(type: ValueType, origin: string): Shape {
  switch (type.kind) {
    case 'enum':
      return { kind: 'enum', labels: type.labels };
    case 'array':
      return { kind: 'array', items: valueShape(type.element, origin), holdsNulls: true };
    case 'composite':
      return { kind: 'object', members: membersOf(type.fields), origin };
    case 'record':
      return { kind: 'array', items: TEXT_SHAPE, holdsNulls: true };
    default:
      return { kind: type.kind };
  }
}

export function resultShape(result: Result): Shape {
  if (result.kind === 'none' || result.kind === 'count') return { kind: 'int8' };
  if (result.kind === 'value') return valueShape(result.columns[0].type, result.columns[0].name);

  const [first] = result.columns;
  const bare = result.bare ? first : undefined;
  const row: Shape = bare
    ? valueShape(bare.type, bare.name)
    : { kind: 'object', members: membersOf(result.columns) };
  return result.single ? row : { kind: 'array', items: row, holdsNulls: Boolean(bare) };
}

/** The answer of a file with several statements. */
export function resultsShape(results: Result[]): Shape {
  const members = results.flatMap((result) => {
    const nullable = result.kind === 'rows' && result.single === true;
    return result.key === undefined ? [] : { name: result.key, shape: resultShape(result), nullable };
  });
  return { kind: 'object', members: lastOfEachName(members) };
}

function membersOf(columns: Column[]): Member[] {
  const members = columns.flatMap(({ name, type, group, spread }): Member | Member[] => {
    if (group !== undefined) {
      const fields = columns.filter((other) => other.group === group).map(({ group: _, ...field }) => field);
      return {
        name: group,
        shape: { kind: 'object', members: membersOf(fields), origin: group },
        nullable: true,
      };
    }

    if (spread && type.kind === 'composite') return membersOf(type.fields);
    return { name, shape: valueShape(type, name), nullable: true };
  });
  return lastOfEachName(members);
}

// As `JSON.parse` does with a key that repeats.
function lastOfEachName(members: Member[]): Member[] {
  return [...new Map(members.map((member) => [member.name, member])).values()];
}
