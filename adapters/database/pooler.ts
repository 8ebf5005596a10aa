// For a transaction pooler, which lends a server connection for one transaction and then lends it to someone else.

import type { Connection, Database, Statement } from '../../core/database.ts';
import { leavesTransactionOpen, RESET } from './transaction.ts';

// `begin` keeps `commit` from warning. The commit comes first, so that deferred triggers still see the context.
const COMMIT_AND_RESET: Statement[] = [
  { text: 'begin', values: [] },
  { text: 'commit', values: [] },
  ...RESET,
];

/** A later reset could reach another server connection, so it goes in the round trip that made it necessary. */
export function behindPooler(database: Database): Database {
  return changeConnections(database, (connection) => ({
    async run(statements, observer) {
      // An open transaction is rolled back on release, which undoes its settings too.
      if (!observer?.leavesState || leavesTransactionOpen(statements))
        return connection.run(statements, observer);

      const { length } = statements;
      const { onRow, onNotice } = observer;
      const results = await connection.run([...statements, ...COMMIT_AND_RESET], {
        onNotice,
        onRow: onRow && ((row, index) => (index < length ? onRow(row, index) : undefined)),
      });
      return results.slice(0, length);
    },
    cancel: () => connection.cancel(),
    release: () => connection.release(),
  }));
}

export function changeConnections(
  database: Database,
  change: (connection: Connection) => Connection,
): Database {
  return { ...database, connect: async () => change(await database.connect()) };
}
