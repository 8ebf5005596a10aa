// Neon's SQL over HTTP: one `fetch` for each run, and no connection to keep.

import { NeonDbError, neon, neonConfig } from '@neondatabase/serverless';
import {
  type Connection,
  DatabaseError,
  type Row,
  type Statement,
  type StatementResult,
} from '../../core/database.ts';
import { messageOf } from '../../core/log.ts';
import { type ConnectionConfig, connectionUrl, hasSessionSettings } from './connection-string.ts';
import type { Driver } from './driver.ts';
import { neonError } from './neon.ts';
import { leavesTransactionOpen } from './transaction.ts';

const AS_TEXT = { types: { getTypeParser: () => (text: string) => text } };
/** The proxy made no connection, or the server turned it away before any statement. */
const NOT_CONNECTED = /^(28|3D|53300|57P03)/;

export const neonHttpDriver: Driver = (config) => {
  if (hasSessionSettings(config)) {
    throw new Error(
      'Neon over HTTP takes no search path or time zone from a connection string. Set them with ALTER ROLE.',
    );
  }
  return { connect: async () => httpConnection(config), close: async () => {} };
};

function httpConnection(config: ConnectionConfig): Connection {
  let running: AbortController | undefined;

  return {
    async run(statements, observer) {
      // The transaction would end with the request, and the statements after it would commit one by one.
      if (leavesTransactionOpen(statements)) {
        throw new Error('Neon over HTTP cannot hold a transaction open. Use the driver NeonWebSocket.');
      }

      running = new AbortController();
      const { signal } = running;
      const results = await send(config, statements, signal).catch((error: unknown) => {
        throw signal.aborted
          ? new DatabaseError('lost', 'The request to Neon was given up.', { code: '57014' })
          : toDatabaseError(error);
      });
      running = undefined;

      if (!observer?.onRow) return results;
      for (const [index, result] of results.entries()) {
        for (const row of result.rows.splice(0)) {
          const pause = observer.onRow(row, index);
          if (pause) await pause;
        }
      }
      return results;
    },

    cancel: () => running?.abort(),
    release() {},
  };
}

async function send(
  config: ConnectionConfig,
  statements: Statement[],
  signal: AbortSignal,
): Promise<StatementResult[]> {
  const url = connectionUrl(config);
  const sql = neon(url, { arrayMode: true, fullResults: true, fetchOptions: { signal } });
  const queries = statements.map(({ text, values }) => sql.query<true, true>(text, values, AS_TEXT));
  const [first] = queries;

  // A lone statement goes without a transaction around it, so that a procedure can commit.
  const results = await throughProxy(config.neonProxy, () =>
    first && queries.length === 1 ? first.then((result) => [result]) : sql.transaction(queries),
  );

  return results.map(({ rows, rowCount, fields }) => ({
    rows: rows as Row[],
    count: rowCount,
    columns: fields.map(({ name, dataTypeID }) => ({ name, typeId: dataTypeID })),
  }));
}

// The library has one endpoint for the whole process, which it reads before its first `await`.
function throughProxy<T>(proxy: string | undefined, start: () => T): T {
  if (!proxy) return start();

  const usual = neonConfig.fetchEndpoint;
  neonConfig.fetchEndpoint = new URL('/sql', proxy).href;
  try {
    return start();
  } finally {
    neonConfig.fetchEndpoint = usual;
  }
}

function toDatabaseError(error: unknown): DatabaseError {
  // Other messages of the library can quote the connection string.
  if (!(error instanceof NeonDbError)) return new DatabaseError('lost', 'Neon gave no usable answer.');

  const { code = '' } = error;
  return NOT_CONNECTED.test(code)
    ? new DatabaseError('unreachable', messageOf(error), { code })
    : neonError(error);
}
