import type { Exchange } from '../../exchange.ts';
import { Problem } from '../../problem.ts';

/** Gives the next bytes, or nothing at the end. */
export type ReadChunk = () => Promise<Uint8Array | undefined>;

/** What a client must send within its time. A trickle would hold a connection as surely as silence does. */
const PROGRESS_BYTES = 16 * 1024;

/** The body as it arrives, within a size limit. A transaction may be waiting, so the client cannot pause for ever. */
export async function openBody(exchange: Exchange, maxBytes: number, patienceMs: number): Promise<ReadChunk> {
  const { request } = exchange;
  const tooLarge = () => new Problem(413, `The upload is larger than ${maxBytes} bytes.`);
  if (Number(request.headers.get('content-length')) > maxBytes) throw tooLarge();

  const stream = request.bodyUsed ? new Blob([await exchange.body()]).stream() : request.body;
  const reader = stream?.getReader();
  const stalled = () =>
    new Problem(
      408,
      `The upload stalled: less than ${PROGRESS_BYTES} bytes came in ${patienceMs / 1000} seconds.`,
    );
  let size = 0;
  let nextMark = PROGRESS_BYTES;
  let waitedMs = 0;

  return async () => {
    const start = Date.now();
    const chunk = reader && (await readWithin(reader, patienceMs - waitedMs, stalled));
    waitedMs += Date.now() - start;

    size += chunk?.length ?? 0;
    if (size > maxBytes) throw tooLarge();

    if (size >= nextMark) {
      nextMark = size + PROGRESS_BYTES;
      waitedMs = 0;
    }
    return chunk;
  };
}

function readWithin(
  reader: ReadableStreamDefaultReader<Uint8Array>,
  ms: number,
  stalled: () => Problem,
): ReturnType<ReadChunk> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(stalled()), Math.max(0, ms));
    reader
      .read()
      .then(
        ({ value }) => resolve(value),
        () => reject(new Problem(400, 'The upload was broken off.')),
      )
      .finally(() => clearTimeout(timer));
  });
}
