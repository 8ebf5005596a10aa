import type { Call } from '../../call.ts';
import { DatabaseError, type Statement, type StatementResult } from '../../database.ts';
import type { AppContext } from '../../feature.ts';
import { messageOf } from '../../log.ts';
import { connect, NESTED_TRANSACTION, OWN_TRANSACTION, preamble, runCall } from '../../pipeline/run.ts';
import { Problem } from '../../problem.ts';
import type { FileWriter } from '../files/port.ts';

/** Everything that one request stores, kept or undone together. A connection is taken only once a handler needs it. */
export class UploadTransaction {
  /** By path. */
  readonly files = new Map<string, FileWriter>();

  readonly #app: AppContext;
  readonly #outer: Call;
  readonly #words: typeof OWN_TRANSACTION;
  readonly #stopWatching: () => void;
  #inner: Call | undefined;
  #hungUp = false;
  #mayHaveCommitted = false;

  constructor(app: AppContext, call: Call) {
    this.#app = app;
    this.#outer = call;
    this.#words = call.connection ? NESTED_TRANSACTION : OWN_TRANSACTION;
    this.#stopWatching = call.exchange.onHangUp(() => {
      this.#hungUp = true;
    });
  }

  /** The `statement` of an error counts from the first of these. */
  async run(statements: Statement[]): Promise<StatementResult[]> {
    const call = this.#inner ?? (await this.#begin());
    this.#checkClient();
    try {
      return await runCall(this.#app, call, { statements });
    } catch (error) {
      if (error instanceof DatabaseError && error.fields.statement)
        error.fields.statement -= preamble(call).length;
      throw error;
    }
  }

  /** Runs the endpoint's command, and commits unless its answer is an error. */
  async finish<Answer extends { status: number }>(command: (call: Call) => Promise<Answer>): Promise<Answer> {
    this.#checkClient();
    // A result that is held whole is answered only after its commit.
    const { transformRows = async () => {} } = this.#outer;

    const answer = await (this.#inner
      ? command(this.#inner)
      : this.#committing(command({ ...this.#outer, transformRows })));
    if (answer.status >= 400) return answer;

    if (this.#inner) {
      this.#checkClient();
      await this.#committing(this.#send(this.#words.commit));
    }
    this.#mayHaveCommitted = true;
    return answer;
  }

  /** Always called, last. */
  async close(): Promise<void> {
    this.#stopWatching();
    const { command } = this.#outer.endpoint;

    if (!this.#outer.connection) {
      const reset = this.#inner?.leavesState || (command.kind === 'script' && command.leavesState === true);
      this.#inner?.connection?.release({ reset });
    } else if (!this.#mayHaveCommitted) {
      // The owner of the connection finds out by itself if it is lost.
      await this.#send(this.#words.rollback).catch(() => {});
    }

    await (this.#mayHaveCommitted ? this.#keepFiles() : this.#discardFiles());
  }

  /** The rows are committed, so one file that fails must not cost the others. The client hears of it afterwards. */
  async #keepFiles(): Promise<void> {
    const failures: unknown[] = [];
    for (const file of this.files.values()) await file.keep().catch((error) => failures.push(error));
    if (failures.length > 0) throw failures[0];
  }

  async #discardFiles(): Promise<void> {
    for (const [path, file] of this.files) {
      await file.discard().catch((error) => {
        this.#app.log.error('A file of a failed upload could not be removed.', {
          path,
          reason: messageOf(error),
        });
      });
    }
  }

  /** The context and the commands that go before the routine run once, here, so that row commands see them too. */
  async #begin(): Promise<Call> {
    const outer = this.#outer;
    const connection = outer.connection ?? (await connect(this.#app, outer.endpoint.connection));
    this.#inner = { ...outer, connection, context: [], before: [] };

    await this.run([{ text: this.#words.begin, values: [] }, ...preamble(outer)]);
    return this.#inner;
  }

  async #send(text: string): Promise<void> {
    await this.#inner?.connection?.run([{ text, values: [] }]);
  }

  // When the outcome is unknown, a spare file does less harm than a row whose file is gone.
  #committing<T>(work: Promise<T>): Promise<T> {
    return work.catch((error) => {
      this.#mayHaveCommitted = error instanceof DatabaseError && error.failure === 'lost';
      throw error;
    });
  }

  #checkClient(): void {
    if (this.#hungUp) throw new Problem(499, 'The client closed the connection.');
  }
}
