import type { Statement } from '../../core/database.ts';

export const BEGINS = /^\s*(begin|start\s+transaction)\b/i;
export const ENDS = /^\s*(commit|end|rollback|abort)(\s+(work|transaction))?\s*;?\s*$/i;

// Not `discard all`, which would also drop the prepared statements.
export const RESET = [
  'close all',
  'reset session authorization',
  'reset all',
  'unlisten *',
  'select pg_advisory_unlock_all()',
  'discard temp',
].map((text): Statement => ({ text, values: [] }));

export function leavesTransactionOpen(statements: Statement[]): boolean {
  const lastBegin = statements.findLastIndex(({ text }) => BEGINS.test(text));
  return lastBegin > statements.findLastIndex(({ text }) => ENDS.test(text));
}
