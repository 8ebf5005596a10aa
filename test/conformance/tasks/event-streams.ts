import { expect, onTestFinished, test } from 'vitest';
import type { Suite } from '../../support/suite.ts';
import { db, notes, PATIENTLY, run, task } from './fixture.ts';

/** On Lambda, these need a function URL that streams. */
export const eventStreams: Suite = {
  sql: `
    create function watch() returns void language sql as '';
    comment on function watch is 'HTTP GET\n@sse_subscribe';`,

  tests(api) {
    async function subscribe(id: string) {
      const leaving = new AbortController();
      onTestFinished(() => leaving.abort());
      const { body } = await api.fetch(`/api/watch/info?${id}`, { signal: leaving.signal });

      const chunks = [];
      const sink = new WritableStream({ write: (chunk) => void chunks.push(chunk) });
      body
        ?.pipeThrough(new TextDecoderStream())
        .pipeTo(sink)
        .catch(() => {});
      return () => Array.from(chunks.join('').matchAll(/^data: ?(.*)$/gm), ([, data]) => data);
    }

    test('eventstream sends to one connection id or to a list, and to no other', async () => {
      const [a, b] = await Promise.all([subscribe('a'), subscribe('b')]);
      const sent = await run(
        api,
        task('eventstream', { es_id: 'a', payload: 'for a' }),
        task('eventstream', { es_list: [], payload: 'for nobody' }),
        task('eventstream', { es_list: ['a', 'b', 'gone'], payload: { for: 'both' } }),
      );

      expect(sent.status).toBe(204);
      await expect.poll(a, PATIENTLY).toEqual(['for a', '{"for": "both"}']);
      await expect.poll(b, PATIENTLY).toEqual(['{"for": "both"}']);
    });

    test('nowait work is done after a response that streams, too', async () => {
      await run(api, db('note', { topic: 'streamed' }, { taskGroup: 'nowait', pauseBefore: '50ms' }));
      await expect.poll(() => notes(api, 'streamed'), PATIENTLY).toHaveLength(1);
    });
  },
};
