import type { Row, StatementResult, WireRow } from '../database.ts';
import type { Reply } from '../reply.ts';

/** How rows become a body. It is made once for an endpoint, and begins a writer for each answer. */
export interface Format {
  contentType: string;
  begin(output: Sink): Writer;
}

export interface Sink {
  /** The chunk is copied, so its owner may use it again. */
  write(chunk: string | Uint8Array): void;
  /** For writing in place: the body's bytes, with room for `extra` more. The writer then moves `size` on. */
  reserve(extra: number): Uint8Array;
  size: number;
}

export interface Writer {
  /** Rows come in order. `statement` is an index into the endpoint's results. */
  row(row: Row, statement: number): void;
  /** The same as `row`, without decoding. It returns false to have the row decoded after all. */
  wireRow?(row: WireRow): boolean;
  /** Writes what closes the body. When nothing has been written, it may give another answer instead. */
  end(results: StatementResult[]): Reply | undefined;
}
