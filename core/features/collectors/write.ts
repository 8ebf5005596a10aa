// Writes one batch. When PostgreSQL refuses it for what it holds, its halves are tried, down to the bad items.

import { createCall } from '../../call.ts';
import { type Connection, DatabaseError } from '../../database.ts';
import { Exchange } from '../../exchange.ts';
import type { AppContext } from '../../feature.ts';
import { messageOf } from '../../log.ts';
import type { Endpoint } from '../../manifest.ts';
import { runCall } from '../../pipeline/run.ts';
import { arrayText } from '../../values/postgres-text.ts';
import type { Metric } from '../metrics/port.ts';
import type { WriteBatch } from './buffer.ts';
import type { Rejection } from './port.ts';

const BATCHES: Metric = {
  name: 'pgfront_collector_batches_total',
  kind: 'counter',
  help: 'Transactions that collectors have committed.',
};

/** SQLSTATE classes that speak of the connection, the server or the function's own code. Any other may be an item's fault. */
const NOT_THE_ITEMS = /^(08|0A|25|28|3[DF]|40|42|53|55|57|58|F0|XX)/;

export function batchWriter(app: AppContext, endpoint: Endpoint, connection?: Connection): WriteBatch {
  const collector = endpoint.features.collector?.name ?? '';
  const takesSqlArray = endpoint.parameters[0]?.type.kind === 'array';

  async function commit(items: string[]): Promise<void> {
    // A batch belongs to no request, so no client's leaving can cancel it.
    const exchange = new Exchange(app, new Request('http://localhost/'), { caller: { connection } });
    const call = createCall(endpoint, exchange, new Map());
    call.values.push(takesSqlArray ? arrayText(items) : `[${items.join(',')}]`);

    // In a borrowed transaction, this keeps a refusal from ending it.
    const nested = connection && (() => true);
    await runCall(app, call, { onRow: () => undefined, shouldCommit: nested });
    app.findPort('metrics')?.record(BATCHES, { collector }, 1);
  }

  async function write(items: string[], start: number): Promise<Rejection[]> {
    try {
      await commit(items);
      return [];
    } catch (error) {
      const rejection = rejectionOf(error, endpoint);
      if (rejection.status !== 422) {
        const reason = endpoint.sensitive ? undefined : messageOf(error);
        app.log.error(`A batch of ${items.length} items failed.`, { collector, reason });
      }
      if (rejection.status !== 422 || items.length === 1)
        return items.map((_, index) => ({ index: start + index, ...rejection }));
    }

    const half = Math.ceil(items.length / 2);
    const first = await write(items.slice(0, half), start);
    return first.concat(await write(items.slice(half), start + half));
  }

  return (items) => write(items, 0);
}

/** A batch whose connection was lost is never tried again, since it may have committed. */
function rejectionOf(error: unknown, { sensitive }: Endpoint): Omit<Rejection, 'index'> {
  if (!(error instanceof DatabaseError)) return { status: 500, reason: 'The batch failed.' };

  switch (error.failure) {
    case 'refused':
      if (NOT_THE_ITEMS.test(error.fields.code ?? '')) return { status: 500, reason: 'The batch failed.' };
      return { status: 422, reason: sensitive ? 'It was refused.' : error.message };
    case 'lost':
      return { status: 500, reason: 'The connection was lost, so the batch may or may not have committed.' };
    case 'timeout':
      return { status: 504, reason: 'The batch timed out.' };
    case 'busy':
    case 'unreachable':
      return { status: 503, reason: 'The database is not available.' };
  }
}
