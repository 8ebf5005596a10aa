// node bench/events.ts [--subscribers N] [--events N]: what open streams cost, and how fast each bus reaches them.

import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { parseArgs } from 'node:util';
import { cpuOf, memoryOf, printTable, whole } from './measure.ts';
import { openWorkspace, type Server } from './workspace.ts';

const { values: options } = parseArgs({
  options: { subscribers: { type: 'string', default: '1000' }, events: { type: 'string', default: '200' } },
});
const subscribers = Number(options.subscribers);
const events = Number(options.events);

const TEXT = 'x'.repeat(100);
const SCHEMA = `
  create function say() returns void language plpgsql as $$ begin raise info '${TEXT}'; end $$;
  comment on function say is 'HTTP POST\n@sse';`;

async function subscribe({ url }: Server): Promise<IncomingMessage> {
  const [stream] = await once(get(`${url}/api/say/info`, { agent: false }), 'response');
  await once(stream, 'data');
  return stream;
}

/** One call for each event, and the next only when every subscriber has had it. */
async function publish({ url }: Server, streams: IncomingMessage[]): Promise<void> {
  for (let sent = 0; sent < events; sent++) {
    const heard = streams.map(async (stream) => {
      const [chunk] = await once(stream, 'data');
      if (String(chunk) !== `data: ${TEXT}\n\n`) throw new Error(`A subscriber got ${chunk}.`);
    });
    await Promise.all([fetch(`${url}/api/say`, { method: 'POST' }), ...heard]);
  }
}

const workspace = await openWorkspace(SCHEMA, {
  NpgsqlRest: { RequiresAuthorization: false },
  Events: { Heartbeat: '1 hour' },
});
const rows: string[][] = [];
try {
  for (const bus of ['Memory', 'PostgreSQL']) {
    workspace.pgfront('build', '--target', 'node', `--Events:Bus=${bus}`);
    const server = await workspace.start([process.execPath, '.pgfront/node/server.mjs']);
    const idleMb = memoryOf(server.pid);

    const streams: IncomingMessage[] = [];
    while (streams.length < subscribers) streams.push(await subscribe(server));
    const kbEach = ((memoryOf(server.pid) - idleMb) * 1024) / subscribers;

    const [cpuBefore, start] = [cpuOf(server.pid), performance.now()];
    await publish(server, streams);
    const ms = (performance.now() - start) / events;
    const cpuUs = (cpuOf(server.pid) - cpuBefore) / events / subscribers;
    rows.push([bus, whole(kbEach), ms.toFixed(1), whole(cpuUs)]);

    for (const stream of streams) stream.destroy();
    await server.stop();
  }
} finally {
  await workspace.close();
}

printTable(
  `Events to ${whole(subscribers)} subscribers on Node`,
  ['Bus', 'KB for each subscriber', 'ms until all have an event', 'µs of CPU for each delivery'],
  rows,
);
