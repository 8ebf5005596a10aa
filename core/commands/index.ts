import type { Value } from '../call.ts';
import type { Statement } from '../database.ts';
import type { Endpoint } from '../manifest.ts';
import { routineStatement } from './routine.ts';
import { tableStatement } from './table.ts';

/** The SQL of one call. Its text comes from the manifest alone; a request decides only which parts are present. */
export function commandStatements({ command, parameters }: Endpoint, values: Value[]): Statement[] {
  switch (command.kind) {
    case 'routine':
      return [routineStatement(command, values)];
    case 'table':
      return [tableStatement(command, parameters, values)];
    case 'script':
      return command.statements.map(({ text, parameters: indexes }) => ({
        text,
        values: indexes.map((index) => values[index] ?? null),
      }));
  }
}
