import { type FileHandle, open } from 'node:fs/promises';
import type { Bytes } from '../../core/reply.ts';

const CHUNK_BYTES = 64 * 1024;
const MISSING = new Set<unknown>(['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP']);

export function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((error) => {
    if (!MISSING.has(error?.code)) throw error;
    return undefined;
  });
}

/** The bytes from `start` up to `end`. The file is opened by the first read, so a stream that is dropped holds nothing. */
export function fileStream(path: string, start: number, end: number): ReadableStream<Bytes> {
  let opening: Promise<FileHandle> | undefined;
  let position = start;
  const close = async () => (await opening)?.close();

  async function next(): Promise<Bytes> {
    opening ??= open(path);
    const buffer = new Uint8Array(Math.min(CHUNK_BYTES, end - position));
    const { bytesRead } = await (await opening).read(buffer, 0, buffer.length, position);
    if (bytesRead === 0) throw new Error('The file became shorter while it was read.');

    position += bytesRead;
    return buffer.subarray(0, bytesRead);
  }

  return new ReadableStream<Bytes>(
    {
      async pull(controller) {
        try {
          if (position < end) controller.enqueue(await next());
          if (position < end) return;
          controller.close();
        } catch (error) {
          controller.error(error);
        }
        await close();
      },
      cancel: close,
    },
    { highWaterMark: 0 },
  );
}
