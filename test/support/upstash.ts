// Upstash's REST protocol in front of a real redis-server.

import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { startRedis } from './redis.ts';

export type TestUpstash = Awaited<ReturnType<typeof startUpstash>>;

/** Starts a Redis and the bridge. Give a project `env` and `Store:Type` of `Upstash`; break it through `redis`. */
export async function startUpstash() {
  const redis = await startRedis();
  const token = randomBytes(12).toString('hex');
  const hashes = new Map<string, string>();
  let connection: ReturnType<typeof redis.connect> | undefined;

  async function run([name, ...values]: string[]) {
    const command = name.toUpperCase();
    if (command === 'EVALSHA') values[0] = hashes.get(values[0]) ?? values[0];
    if (command === 'EVAL') {
      // Stock Redis refuses Upstash's flags, and a script without them has another hash.
      const stock = values[0].replace(/^#!lua flags=allow-key-locking\n/, '');
      hashes.set(sha1(values[0]), sha1(stock));
      values[0] = stock;
    }

    if (!(await connection?.catch(() => undefined))?.isReady) connection = redis.connect();
    const client = await connection;
    return client.sendCommand([command, ...values.map(String)]).then(
      (result) => ({ result }),
      (error) => ({ error: error.message }),
    );
  }

  async function subscribe(channel: string, response: ServerResponse) {
    const client = await redis.connect();
    client.on('error', () => response.end());
    response.on('close', () => client.isOpen && client.destroy());

    await client.subscribe(channel, (message) => response.write(`data: message,${channel},${message}\n\n`));
    response
      .writeHead(200, { 'content-type': 'text/event-stream' })
      .write(`data: subscribe,${channel},1\n\n`);
  }

  const server = createServer(async (request, response) => {
    const answer = (status, body) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    if (request.headers.authorization !== `Bearer ${token}`)
      return answer(401, { error: 'WRONGPASS invalid password' });

    try {
      const [, route, channel] = request.url.split('/');
      if (route === 'subscribe') return await subscribe(decodeURIComponent(channel), response);

      const body = await json(request);
      if (route === 'pipeline') return answer(200, await Promise.all((body as string[][]).map(run)));

      const outcome = await run(body as string[]);
      answer('error' in outcome ? 400 : 200, outcome);
    } catch {
      answer(500, { error: 'ERR the database is unavailable' });
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  return {
    redis,
    env: { UPSTASH_REDIS_REST_URL: url, UPSTASH_REDIS_REST_TOKEN: token },
    async stop() {
      server.closeAllConnections();
      await Promise.all([once(server.close(), 'close'), redis.stop()]);
    },
  };
}

function sha1(text: string) {
  return createHash('sha1').update(text).digest('hex');
}
