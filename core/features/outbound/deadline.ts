import { onAbort } from '../../exchange.ts';
import { Problem } from '../../problem.ts';
import type { Bytes } from '../../reply.ts';
import { OutboundError } from './port.ts';

/** The clock of one attempt. It runs while the upstream is awaited, and not while the client is. */
export class Deadline {
  readonly #controller = new AbortController();
  readonly #ms: number;
  readonly #stopWatching: (() => void) | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #stopped = false;

  constructor(ms: number, outer: AbortSignal | undefined) {
    this.#ms = ms;
    this.#stopWatching =
      outer && onAbort(outer, () => this.#abort(new OutboundError('aborted', 'The call was abandoned.')));
    this.#restart();
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Rejects when the time is up, even if the work takes no notice of the signal. */
  within<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const stopWatching = onAbort(this.signal, () => reject(this.signal.reason));
      work.then(resolve, reject).finally(stopWatching);
    });
  }

  /** What to throw for a failure. Each runtime's `fetch` has its own errors, and their messages name hosts. */
  explain(thrown: unknown): OutboundError | Problem {
    const error = this.signal.aborted ? this.signal.reason : thrown;
    if (error instanceof OutboundError || error instanceof Problem) return error;
    return new OutboundError('unreachable', 'The connection to the upstream failed.', { cause: error });
  }

  /** A request's body. The upstream has the whole timeout to take each piece, and then to answer. */
  upload(body: ReadableStream<Bytes>): ReadableStream<Bytes> {
    const reader = body.getReader();

    return relay(reader, async () => {
      if (!this.#stopped) this.#pause();
      try {
        return await reader.read();
      } catch (cause) {
        // The fault is the client's, so it must not count against the host.
        this.#abort(cause instanceof Problem ? cause : new Problem(400, 'The request body was broken off.'));
        throw cause;
      } finally {
        if (!this.#stopped) this.#restart();
      }
    });
  }

  /** An answer's body. The upstream has the whole timeout to send each piece. */
  download(body: ReadableStream<Bytes>): ReadableStream<Bytes> {
    const reader = body.getReader();

    return relay(reader, async () => {
      this.#restart();
      try {
        return await this.within(reader.read());
      } catch (error) {
        reader.cancel().catch(() => {});
        throw this.explain(error);
      } finally {
        this.#pause();
      }
    });
  }

  /** The attempt is over, but for a `download`. */
  stop(): void {
    this.#stopped = true;
    this.#stopWatching?.();
    this.#pause();
  }

  #restart(): void {
    const expire = () =>
      this.#abort(new OutboundError('timeout', `Request timed out after ${this.#ms / 1000} seconds`));
    this.#pause();
    this.#timer = setTimeout(expire, this.#ms);
  }

  #pause(): void {
    if (this.#timer !== undefined) clearTimeout(this.#timer);
  }

  #abort(reason: OutboundError | Problem): void {
    this.#controller.abort(reason);
  }
}

/** A stream that reads only when it is read itself. */
function relay(
  reader: ReadableStreamDefaultReader<Bytes>,
  read: () => ReturnType<typeof reader.read>,
): ReadableStream<Bytes> {
  return new ReadableStream<Bytes>(
    {
      async pull(controller) {
        const { done, value } = await read();
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: (reason) => reader.cancel(reason),
    },
    { highWaterMark: 0 },
  );
}
