import type { Exchange } from '../../exchange.ts';
import { Problem } from '../../problem.ts';

/** Gives the next bytes, or nothing at the end. */
export type ReadChunk = () => Promise<Uint8Array | undefined>;

/** The body as it arrives, within a size limit. A transaction may be waiting, so the client cannot pause for ever. */
export async function openBody(exchange: Exchange, maxBytes: number, patienceMs: number): Promise<ReadChunk> {
  const { request } = exchange;
  const tooLarge = () => new Problem(413, `The upload is larger than ${maxBytes} bytes.`);
  if (Number(request.headers.get('content-length')) > maxBytes) throw tooLarge();

  const stream = request.bodyUsed ? new Blob([await exchange.body()]).stream() : request.body;
  const reader = stream?.getReader();
  let size = 0;

  return async () => {
    const chunk = reader && (await readWithin(reader, patienceMs));
    size += chunk?.length ?? 0;
    if (size > maxBytes) throw tooLarge();
    return chunk;
  };
}

function readWithin(reader: ReadableStreamDefaultReader<Uint8Array>, ms: number): ReturnType<ReadChunk> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(
      () => reject(new Problem(408, `The upload stalled for ${ms / 1000} seconds.`)),
      ms,
    );
    reader
      .read()
      .then(
        ({ value }) => resolve(value),
        () => reject(new Problem(400, 'The upload was broken off.')),
      )
      .finally(() => clearTimeout(timer));
  });
}
