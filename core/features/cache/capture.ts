import { Problem } from '../../problem.ts';
import { type Bytes, getHeader, type Reply } from '../../reply.ts';
import { concatBytes } from '../../values/bytes.ts';

/** Whether another caller may be given this answer. An upstream server has its own say in that. */
export function isShareable(answer: Reply, fromUpstream: boolean): boolean {
  if (answer.status < 200 || answer.status >= 300 || answer.status === 206) return false;
  if (getHeader(answer, 'set-cookie') !== undefined) return false;
  if (getHeader(answer, 'content-type')?.startsWith('text/event-stream')) return false;
  if (!fromUpstream) return true;

  const varies = (getHeader(answer, 'vary') ?? '').split(',');
  return (
    !/\b(private|no-store)\b/i.test(getHeader(answer, 'cache-control') ?? '') &&
    (getHeader(answer, 'content-encoding') ?? 'identity') === 'identity' &&
    varies.every((name) => /^\s*(accept-encoding|origin)?\s*$/i.test(name))
  );
}

/** The whole body, or nothing when it is too large. The answer can then still be sent, from its first byte. */
export async function captureBody(answer: Reply, maxBytes: number): Promise<Bytes | null | undefined> {
  const { body } = answer;
  if (body === null) return null;

  if (!(body instanceof ReadableStream)) {
    const bytes = typeof body === 'string' ? new TextEncoder().encode(body) : body;
    return bytes.length > maxBytes ? undefined : bytes;
  }

  const reader = body.getReader();
  const chunks: Bytes[] = [];
  for (let size = 0; size <= maxBytes; ) {
    const { value } = await reader.read().catch(() => {
      throw new Problem(500, 'The response was broken off.');
    });
    if (!value) {
      answer.body = concatBytes(chunks);
      return answer.body;
    }
    chunks.push(value);
    size += value.length;
  }

  answer.body = new ReadableStream<Bytes>({
    async pull(controller) {
      const chunk = chunks.shift() ?? (await reader.read()).value;
      if (chunk) controller.enqueue(chunk);
      else controller.close();
    },
    cancel: (reason) => reader.cancel(reason),
  });
  return undefined;
}
