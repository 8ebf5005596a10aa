import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { expect, onTestFinished } from 'vitest';

export const PATIENCE = { timeout: 30_000, interval: 20 };

/** Reads an event stream as it arrives, until the test ends. */
export function readEvents(response: Response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  const stream = {
    response,
    text: '',
    /** The data of each whole event so far. */
    events: () =>
      stream.text
        .split('\n\n')
        .slice(0, -1)
        .filter((frame) => frame.startsWith('data: '))
        .map((frame) => frame.replace(/^data: /gm, '')),
    /** Waits for an event, and gives all so far. */
    async until(data: string) {
      await expect.poll(stream.events, PATIENCE).toContain(data);
      return stream.events();
    },
    close: () => reader.cancel().catch(() => {}),
    ended: undefined as Promise<'closed' | 'broken'>,
  };

  async function read() {
    for (let next = await reader.read(); !next.done; next = await reader.read()) stream.text += next.value;
  }
  stream.ended = read().then(
    () => 'closed',
    () => 'broken',
  );
  onTestFinished(stream.close);
  return stream;
}

/** Resolves once the stream is connected to its bus. */
export async function subscribe(url: string, headers: Record<string, string> = {}) {
  const stream = readEvents(await fetch(url, { headers }));
  await expect.poll(() => stream.text, PATIENCE).toContain(': connected\n\n');
  return stream;
}

/** Opens Node's own `EventSource`, which needs a flag and so a process. Gives the list that its messages go to. */
export async function openEventSource(url: string) {
  const script = `
    const source = new EventSource(process.argv[1]);
    source.onopen = () => console.log('null');
    source.onmessage = ({ data }) => console.log(JSON.stringify(data));`;
  const child = spawn(process.execPath, ['--experimental-eventsource', '--no-warnings', '-e', script, url]);
  onTestFinished(() => void child.kill());

  const messages: string[] = [];
  await new Promise<void>((opened, failed) => {
    child.on('exit', () => failed(new Error('The EventSource gave up.')));
    createInterface(child.stdout).on('line', (line) =>
      line === 'null' ? opened() : messages.push(JSON.parse(line)),
    );
  });
  return messages;
}
