// The Web's CompressionStream has no levels, and holds a stream's chunks back.

import { once } from 'node:events';
import type { Transform } from 'node:stream';
import zlib from 'node:zlib';
import type { Feature } from '../core/feature.ts';
import type { Compressor } from '../core/features/compression/port.ts';
import type { Bytes } from '../core/reply.ts';

const { constants } = zlib;

const gzip: Compressor = (level) => webStream(zlib.createGzip({ level, flush: constants.Z_SYNC_FLUSH }));

const br: Compressor = (level) =>
  webStream(
    zlib.createBrotliCompress({
      params: { [constants.BROTLI_PARAM_QUALITY]: level },
      flush: constants.BROTLI_OPERATION_FLUSH,
    }),
  );

const zstd: Compressor = (level) =>
  webStream(
    zlib.createZstdCompress({
      params: { [constants.ZSTD_c_compressionLevel]: level },
      flush: constants.ZSTD_e_flush,
    }),
  );

export const zlibCompressors: Feature = () => ({
  // Node has had Zstandard since 22.15.
  ports: { compressors: () => ({ gzip, br, ...('createZstdCompress' in zlib && { zstd }) }) },
});

// `Duplex.toWeb` queues thousands of chunks on some versions of Node, which would undo back-pressure.
function webStream(engine: Transform): TransformStream<Bytes, Bytes> {
  const ready: Bytes[] = [];
  const ended = once(engine, 'end');
  // A failure is reported by `flush`, which may be a while off.
  ended.catch(() => {});
  engine.on('data', (chunk: Bytes) => ready.push(chunk));

  return new TransformStream({
    async transform(chunk, controller) {
      await new Promise((resolve) => engine.write(chunk, resolve));
      for (const piece of ready.splice(0)) controller.enqueue(piece);
    },
    async flush(controller) {
      engine.end();
      await ended;
      for (const piece of ready.splice(0)) controller.enqueue(piece);
    },
  });
}
