// Keeps a permit of a concurrency rule for as long as its answer is on its way.

import type { AppContext } from '../../feature.ts';
import { BrokenOff, type Bytes, type Reply } from '../../reply.ts';

/** The permit is back before the client has the last byte, so that its next request finds it. */
export async function holding(
  app: AppContext,
  work: () => Promise<Reply>,
  release: () => Promise<void>,
): Promise<Reply> {
  let streaming = false;
  try {
    const answer = await work();
    if (!(answer.body instanceof ReadableStream)) return answer;

    streaming = true;
    return { ...answer, body: releasing(app, answer.body, release) };
  } finally {
    if (!streaming) await release();
  }
}

/** Not a pipe, which would wait for ever on a client that has stopped reading, even once its source has failed. */
function releasing(
  { platform, limits }: AppContext,
  body: ReadableStream<Bytes>,
  release: () => Promise<void>,
): ReadableStream<Bytes> {
  const reader = body.getReader();
  const released = reader.closed.then(release, release);
  let timer: ReturnType<typeof setTimeout> | undefined;
  platform.background(released);

  function awaitClient(controller: ReadableStreamDefaultController<Bytes>): void {
    timer = setTimeout(() => {
      controller.error(new BrokenOff());
      reader.cancel().catch(() => {});
    }, limits.slowClientMs);
  }

  return new ReadableStream<Bytes>(
    {
      start: awaitClient,

      async pull(controller) {
        clearTimeout(timer);
        const { done, value } = await reader.read();
        if (done) return released.then(() => controller.close());

        controller.enqueue(value);
        awaitClient(controller);
      },

      cancel(reason) {
        clearTimeout(timer);
        return reader.cancel(reason);
      },
    },
    { highWaterMark: 0 },
  );
}
