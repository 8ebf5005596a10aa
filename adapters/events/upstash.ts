import type { Feature } from '../../core/feature.ts';
import { upstashAccessOf } from '../store/upstash.ts';
import type { Link } from './reconnect.ts';
import { storeBus } from './store-bus.ts';

/** Reads the subscription's stream itself: Upstash's client does not tell when that has ended. */
export const upstashBus: Feature = (app) =>
  storeBus(app, (channel) => async (onMessage, onBreak, signal) => {
    const { url, token } = upstashAccessOf(app);
    const response = await fetch(`${url}/subscribe/${encodeURIComponent(channel).replaceAll('%3A', ':')}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${token}`, accept: 'text/event-stream' },
      signal,
    });
    const { body } = response;
    if (!response.ok || !body) throw new Error(`Upstash answered ${response.status}.`);

    const start = `data: message,${channel},`;
    let heard = false;
    let onHeard = () => {};

    // The stream carries nothing from this side, so the question is an empty message, which answers it for every listener.
    async function ping(): Promise<void> {
      if (!heard) {
        const echo = new Promise<void>((resolve) => {
          onHeard = resolve;
        });
        await app.port('redis').send(['PUBLISH', channel, '']);
        await echo;
      }
      heard = false;
    }

    return new Promise<Link>((resolve, reject) => {
      readLines(body, (line) => {
        if (line.startsWith('data: subscribe,')) resolve({ ping });
        if (!line.startsWith(start)) return;

        heard = true;
        onHeard();
        if (line.length > start.length) onMessage(line.slice(start.length));
      })
        .then(
          () => new Error('Upstash ended the subscription.'),
          (error) => error,
        )
        .then((reason) => {
          reject(reason);
          onBreak(reason);
        });
    });
  });

async function readLines(body: ReadableStream<Uint8Array>, onLine: (line: string) => void): Promise<void> {
  const decoder = new TextDecoder();
  let rest = '';

  for await (const chunk of body) {
    const lines = (rest + decoder.decode(chunk, { stream: true })).split(/\r?\n/);
    rest = lines.pop() ?? '';
    for (const line of lines) onLine(line);
  }
}
