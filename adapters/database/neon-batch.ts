import type { Connection as Wire } from '@neondatabase/serverless';
import type { Row, RunObserver, Statement, StatementResult } from '../../core/database.ts';
import { neonError } from './neon.ts';

/**
 * A query of the kind that node-postgres calls submittable. Its own queries each end in a Sync; these statements
 * share one, which makes them one round trip and one transaction.
 */
export class Batch {
  readonly #statements: Statement[];
  readonly #onRow: RunObserver['onRow'];
  readonly #resolve: (results: StatementResult[]) => void;
  readonly #reject: (error: unknown) => void;
  readonly #results: StatementResult[] = [];
  #rows: Row[] = [];
  #columns: StatementResult['columns'] = [];

  constructor(
    statements: Statement[],
    onRow: RunObserver['onRow'],
    resolve: (results: StatementResult[]) => void,
    reject: (error: unknown) => void,
  ) {
    this.#statements = statements;
    this.#onRow = onRow;
    this.#resolve = resolve;
    this.#reject = reject;
  }

  submit(wire: Wire): void {
    for (const { text, values } of this.#statements) {
      wire.parse({ name: '', text, types: [] }, true);
      wire.bind({ values }, true);
      wire.describe({ type: 'P' }, true);
      wire.execute({}, true);
    }
    wire.sync();
  }

  handleRowDescription({ fields }: { fields: { name: string; dataTypeID: number }[] }): void {
    this.#columns = fields.map(({ name, dataTypeID }) => ({ name, typeId: dataTypeID }));
  }

  // A WebSocket cannot be paused, so a request for a pause is passed over.
  handleDataRow({ fields }: { fields: Row }): void {
    if (this.#onRow) this.#onRow(fields, this.#results.length);
    else this.#rows.push(fields);
  }

  handleCommandComplete({ text }: { text: string }): void {
    const [count] = /\d+$/.exec(text) ?? [];
    this.#results.push({ rows: this.#rows, count: count ? Number(count) : null, columns: this.#columns });
    this.#rows = [];
    this.#columns = [];
  }

  handleEmptyQuery(): void {
    this.handleCommandComplete({ text: '' });
  }

  handleCopyInResponse(wire: Wire & { sendCopyFail(reason: string): void }): void {
    wire.sendCopyFail('COPY FROM STDIN has no input here.');
    wire.sync();
  }

  handleCopyData(): void {}

  handleReadyForQuery(): void {
    this.#resolve(this.#results);
  }

  handleError(error: Error): void {
    this.#reject(neonError(error, Math.min(this.#results.length, this.#statements.length - 1)));
  }
}
