import type { Row, StatementResult, WireRow } from '../database.ts';
import type { Reply } from '../reply.ts';

/** How rows become a body. It is made once for an endpoint, and begins a writer for each answer. */
export interface Format {
  contentType: string;
  begin(output: Sink): Writer;
}

export interface Sink {
  write(chunk: string | Uint8Array): void;
}

export interface Writer {
  /** Rows come in order. `statement` is an index into the endpoint's results. */
  row(row: Row, statement: number): void;
  /** The same as `row`, for a writer that is quicker with one that has not been decoded. */
  wireRow?(row: WireRow): void;
  /** Writes what closes the body. When nothing has been written, it may give another answer instead. */
  end(results: StatementResult[]): Reply | undefined;
}
