import type { Call } from '../../call.ts';
import type { StatementResult } from '../../database.ts';
import type { AppContext } from '../../feature.ts';
import { runCall } from '../../pipeline/run.ts';
import type { Callback } from './port.ts';

/** Runs with the endpoint's connection, timeout and retries. It has no context, so a procedure may commit. */
export async function runCallback(
  app: AppContext,
  call: Call,
  { text, takes }: Callback,
  values: (string | undefined)[],
): Promise<StatementResult> {
  const statement = { text, values: takes.map((index) => values[index] ?? null) };
  const results = await runCall(app, { ...call, context: [], before: [] }, { statements: [statement] });
  return results[0] ?? { rows: [], count: 0, columns: [] };
}
