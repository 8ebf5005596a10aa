import { type Log, messageOf } from '../../core/log.ts';
import { BrokenOff, type Bytes } from '../../core/reply.ts';

/**
 * When the body fails, this closes the connection and lets the server cancel the stream. Given the error itself,
 * @hono/node-server would print its stack past the log.
 */
export function closingOnFailure(
  body: ReadableStream<Bytes>,
  response: { destroy(): unknown },
  log: Log,
): ReadableStream<Bytes> {
  const reader = body.getReader();
  reader.closed.catch((error) => {
    if (!(error instanceof BrokenOff)) log.warn('A response was broken off.', { reason: messageOf(error) });
    response.destroy();
  });

  return new ReadableStream<Bytes>(
    {
      async pull(controller) {
        const next = await reader.read().catch(() => undefined);
        if (next?.done) controller.close();
        else if (next) controller.enqueue(next.value);
      },
      cancel: (reason) => reader.cancel(reason).catch(() => {}),
    },
    { highWaterMark: 0 },
  );
}
