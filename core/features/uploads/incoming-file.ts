import { concatBytes } from '../../values/bytes.ts';
import type { Part } from './multipart.ts';

/** Read before any handler decides, so that a small file has arrived before a transaction begins. */
const HEAD_BYTES = 1024 * 1024;
const CHUNK_BYTES = 64 * 1024;

/** A file on its way in. Handlers look at its head, and then share one pass over its content. */
export class IncomingFile {
  /** As the client sent them: neither can be trusted. */
  readonly name: string;
  readonly contentType: string;
  head: Uint8Array = new Uint8Array();
  /** Null until its end has been read. */
  size: number | null = null;

  readonly #part: Part;

  private constructor(part: Part) {
    this.name = part.fileName;
    this.contentType = part.contentType;
    this.#part = part;
  }

  static async open(part: Part): Promise<IncomingFile> {
    const file = new IncomingFile(part);
    await file.readAhead(HEAD_BYTES);
    return file;
  }

  /** In lower case, without parameters. */
  get mediaType(): string {
    return this.contentType.replace(/;.*/s, '').trim().toLowerCase();
  }

  /** Extends `head` until it is the whole file, or longer than `bytes`. */
  async readAhead(bytes: number): Promise<void> {
    const chunks = [this.head];
    let length = this.head.length;

    while (this.size === null && length <= bytes) {
      const chunk = await this.#part.read();
      if (chunk) chunks.push(chunk);
      else this.size = length;
      length += chunk?.length ?? 0;
    }
    if (chunks.length > 1) this.head = concatBytes(chunks);
  }

  /** The whole content, once. */
  async *chunks(): AsyncGenerator<Uint8Array> {
    let length = 0;
    for (let bytes: Uint8Array | undefined = this.head; bytes; bytes = await this.#part.read()) {
      length += bytes.length;
      for (let start = 0; start < bytes.length; start += CHUNK_BYTES)
        yield bytes.subarray(start, start + CHUNK_BYTES);
    }
    this.size = length;
  }
}
