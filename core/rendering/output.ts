import { BrokenOff, type Bytes } from '../reply.ts';
import type { Sink } from './format.ts';

const CHUNK_SIZE = 64 * 1024;
const UTF8 = new TextEncoder();

/** Gathers a body, to be taken whole or sent on as a stream at the client's pace. */
export class Output implements Sink {
  /** Of what is held; text counts by its characters. */
  size = 0;
  /** The client has left or stopped reading. */
  abandoned = false;

  // The body is text until bytes are written, since Node sends a short text with its headers in one piece.
  #text = '';
  #bytes: Bytes | undefined;
  #controller: ReadableStreamDefaultController<Bytes> | undefined;
  #pause: { over: Promise<void>; end(): void } | undefined;
  #patienceMs = 0;
  #onAbandon = () => {};

  get streaming(): boolean {
    return this.#controller !== undefined;
  }

  write(chunk: string | Uint8Array): void {
    if (typeof chunk !== 'string') {
      this.reserve(chunk.length).set(chunk, this.size);
      this.size += chunk.length;
    } else if (this.#bytes) {
      this.size += UTF8.encodeInto(chunk, this.reserve(3 * chunk.length).subarray(this.size)).written;
    } else {
      this.#text += chunk;
      this.size += chunk.length;
    }
  }

  reserve(extra: number): Bytes {
    if (this.#text) {
      this.#bytes = UTF8.encode(this.#text);
      this.size = this.#bytes.length;
      this.#text = '';
    }

    const needed = this.size + extra;
    if (this.#bytes && this.#bytes.length >= needed) return this.#bytes;

    // A small body grows fast, since copying it costs more than the room to spare.
    const grown = new Uint8Array(Math.max(needed, this.size * (this.size < CHUNK_SIZE ? 8 : 2)));
    if (this.#bytes) grown.set(this.#bytes.subarray(0, this.size));
    this.#bytes = grown;
    return grown;
  }

  isFull(wholeLimit: number): boolean {
    return this.size >= (this.streaming ? CHUNK_SIZE : wholeLimit);
  }

  take(): string | Bytes {
    const body = this.#bytes?.subarray(0, this.size) ?? this.#text;
    this.#text = '';
    this.#bytes = undefined;
    this.size = 0;
    return body;
  }

  startStream(patienceMs: number, onAbandon: () => void): ReadableStream<Bytes> {
    this.#patienceMs = patienceMs;
    this.#onAbandon = onAbandon;

    return new ReadableStream<Bytes>(
      {
        start: (controller) => {
          this.#controller = controller;
        },
        pull: () => this.#pause?.end(),
        cancel: () => this.#abandon(),
      },
      { highWaterMark: 2 },
    );
  }

  /** Sends what is held. A returned promise settles when the client is ready for more. */
  flush(): Promise<void> | undefined {
    this.#enqueue();
    if (this.abandoned || (this.#controller?.desiredSize ?? 1) > 0) return undefined;

    this.#pause ??= this.#startPause();
    return this.#pause.over;
  }

  close(): void {
    this.#enqueue();
    if (!this.abandoned) this.#controller?.close();
  }

  /** Breaks the response off, so that the client cannot take it for complete. */
  abort(): void {
    this.#controller?.error(new BrokenOff());
    this.#pause?.end();
  }

  #startPause(): { over: Promise<void>; end(): void } {
    const timer = setTimeout(() => {
      this.#abandon();
      this.abort();
    }, this.#patienceMs);

    let resolve = () => {};
    const over = new Promise<void>((settle) => {
      resolve = settle;
    });
    const end = () => {
      clearTimeout(timer);
      this.#pause = undefined;
      resolve();
    };
    return { over, end };
  }

  #abandon(): void {
    this.abandoned = true;
    this.#onAbandon();
    this.#pause?.end();
  }

  #enqueue(): void {
    const body = this.take();
    if (body.length > 0 && !this.abandoned)
      this.#controller?.enqueue(typeof body === 'string' ? UTF8.encode(body) : body);
  }
}
