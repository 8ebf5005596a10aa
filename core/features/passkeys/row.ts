import type { StatementResult } from '../../database.ts';
import { isJson } from '../../values/json-scanner.ts';
import type { ColumnRole, PasskeySettings } from './manifest.ts';
import { Refusal, type RefusalType } from './refusal.ts';

/** The first row of a command's result. */
export interface CommandRow {
  /** Nothing for a null, and where there is no such column. */
  optional(role: ColumnRole): string | undefined;
  required(role: ColumnRole): string;
  json(role: ColumnRole): string | undefined;
}

/** Throws the command's refusal, unless its status is 200. */
export function acceptedRow(
  { columns: names }: PasskeySettings,
  { rows: [cells], columns }: StatementResult,
  refusal: Extract<RefusalType, 'store_failed' | 'authentication_failed'>,
): CommandRow {
  if (!cells) throw new Refusal(500, 'database_error', 'The command returned no row');

  const faulty = (role: ColumnRole, fault: string) =>
    new Error(`The column "${names[role]}" of a passkey command ${fault}.`);

  const row: CommandRow = {
    optional: (role) =>
      cells[columns.findIndex(({ name }) => name.toLowerCase() === names[role])] ?? undefined,

    required(role) {
      const text = row.optional(role);
      if (text === undefined) throw faulty(role, 'is missing or null');
      return text;
    },

    json(role) {
      const text = row.optional(role);
      if (text && !isJson(text)) throw faulty(role, 'is not JSON');
      return text && text !== 'null' ? text : undefined;
    },
  };

  const status = Number(row.required('status'));
  if (status === 200) return row;
  if (!Number.isInteger(status) || status < 200 || status > 599)
    throw faulty('status', 'is not an HTTP status');

  // At a login, the message could tell a stranger which accounts there are.
  const title =
    refusal === 'store_failed'
      ? (row.optional('message') ?? 'The passkey was refused')
      : 'Authentication failed';
  throw new Refusal(status, refusal, title);
}
