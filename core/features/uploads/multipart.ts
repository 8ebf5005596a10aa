// multipart/form-data (RFC 7578), read at the pace of whoever takes the bytes. `Request.formData()` and the
// libraries that run on every target hold a whole part in memory, or depend on where the chunks are cut.

import { Problem } from '../../problem.ts';
import { concatBytes } from '../../values/bytes.ts';
import type { ReadChunk } from './body.ts';

export interface Part {
  /** Empty for a field that is no file. */
  fileName: string;
  contentType: string;
  /** What is left unread is skipped. */
  read: ReadChunk;
}

const MAX_HEADER_BYTES = 16 * 1024;
const UTF8 = new TextEncoder();
const LINE_END = UTF8.encode('\r\n');
const PARAMETER = /;\s*([\w*-]+)\s*=\s*(?:"((?:\\"(?!\s*(?:;|$))|[^"])*)"|([^;]*))/g;

export async function* readParts(contentType: string, source: ReadChunk): AsyncGenerator<Part> {
  const boundary = parametersOf(contentType).get('boundary');
  if (!/^multipart\/form-data\s*;/i.test(contentType) || !boundary)
    throw new Problem(415, 'Send the files as multipart/form-data, with a boundary.');

  const delimiter = UTF8.encode(`\r\n--${boundary}`);
  const scanner = new Scanner(source);
  await skip(scanner.upTo(delimiter));

  while (!(await scanner.startsWith('--'))) {
    const headers = await readHeaders(scanner);
    const read = scanner.upTo(delimiter);
    yield {
      fileName: fileNameOf(headers.get('content-disposition') ?? ''),
      contentType: headers.get('content-type') ?? 'application/octet-stream',
      read,
    };
    await skip(read);
  }
  await skip(source);
}

/** The parameters of a header. Browsers send a backslash as it is, so it escapes only a quote. */
export function parametersOf(header: string): Map<string, string> {
  const pairs = Array.from(header.matchAll(PARAMETER), ([, name = '', quoted, bare = '']) => {
    return [name.toLowerCase(), quoted?.replaceAll('\\"', '"') ?? bare.trim()] as const;
  });
  return new Map(pairs);
}

class Scanner {
  readonly #source: ReadChunk;
  // The first boundary has no line break before it.
  #held: Uint8Array = LINE_END;

  constructor(source: ReadChunk) {
    this.#source = source;
  }

  async startsWith(text: string): Promise<boolean> {
    while (this.#held.length < text.length) await this.#fill();
    return UTF8.encode(text).every((byte, index) => this.#held[index] === byte);
  }

  /** Reads the bytes before the next `mark`, and passes over it. */
  upTo(mark: Uint8Array): ReadChunk {
    let ended = false;

    return async () => {
      while (!ended) {
        const position = findStart(this.#held, mark);
        const before = this.#held.subarray(0, position);
        ended = position + mark.length <= this.#held.length;
        this.#held = this.#held.subarray(ended ? position + mark.length : position);

        if (before.length > 0) return before;
        if (!ended) await this.#fill();
      }
      return undefined;
    };
  }

  async #fill(): Promise<void> {
    const chunk = await this.#source();
    if (!chunk) throw new Problem(400, 'The multipart body ends before its closing boundary.');
    this.#held = this.#held.length > 0 ? concatBytes([this.#held, chunk]) : chunk;
  }
}

/** Where `mark` begins, even if the bytes end in the middle of it; otherwise their length. */
function findStart(bytes: Uint8Array, mark: Uint8Array): number {
  const first = mark[0] ?? 0;
  for (let start = bytes.indexOf(first); start >= 0; start = bytes.indexOf(first, start + 1)) {
    let matched = 1;
    while (matched < mark.length && bytes[start + matched] === mark[matched]) matched++;
    if (matched === mark.length || start + matched === bytes.length) return start;
  }
  return bytes.length;
}

async function readHeaders(scanner: Scanner): Promise<Map<string, string>> {
  let size = 0;

  async function readLine(): Promise<string> {
    const read = scanner.upTo(LINE_END);
    const chunks: Uint8Array[] = [];
    for (let chunk = await read(); chunk; chunk = await read()) {
      size += chunk.length;
      if (size > MAX_HEADER_BYTES)
        throw new Problem(400, `The headers of a part exceed ${MAX_HEADER_BYTES} bytes.`);
      chunks.push(chunk);
    }
    return new TextDecoder().decode(concatBytes(chunks));
  }

  if ((await readLine()).trim()) throw new Problem(400, 'A part of the body holds the multipart boundary.');

  const headers = new Map<string, string>();
  for (let line = await readLine(); line; line = await readLine()) {
    const colon = line.indexOf(':');
    if (colon < 1 || line.includes('\0'))
      throw new Problem(400, 'A part of the body has a malformed header.');
    headers.set(line.slice(0, colon).trim().toLowerCase(), line.slice(colon + 1).trim());
  }
  return headers;
}

function fileNameOf(disposition: string): string {
  const parameters = parametersOf(disposition);
  const [, encoded] = /^utf-8'[^']*'(.*)$/i.exec(parameters.get('filename*') ?? '') ?? [];
  try {
    if (encoded && !encoded.includes('%00')) return decodeURIComponent(encoded);
  } catch {
    throw new Problem(400, 'The name of a file is not valid UTF-8.');
  }
  return parameters.get('filename') ?? encoded ?? '';
}

async function skip(read: ReadChunk): Promise<void> {
  while (await read());
}
