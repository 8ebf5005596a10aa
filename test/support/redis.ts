import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { createClient } from '@redis/client';
import { findProgram } from './system.ts';

/** For `describe.skipIf(!REDIS_SERVER)`. */
export const REDIS_SERVER = findProgram('redis-server');

export type TestRedis = Awaited<ReturnType<typeof startRedis>>;

/** A redis-server of the test's own, with a password, on a free port. */
export async function startRedis() {
  const password = randomBytes(12).toString('hex');
  let port: number;
  let server: ChildProcess | undefined;

  // Another process may take the port between the look and the start.
  for (let tries = 0; !server; tries++) {
    if (tries === 5) throw new Error('redis-server did not start.');
    port = await freePort();
    server = await launch(port, password);
  }

  async function connect() {
    const client = createClient({
      RESP: 2,
      password,
      socket: { host: '127.0.0.1', port, reconnectStrategy: false },
    });
    return client.on('error', () => {}).connect();
  }

  async function stop() {
    if (!server) return;
    const exited = once(server, 'exit');
    server.kill('SIGKILL');
    server = undefined;
    await exited;
  }

  return {
    /** For `CacheOptions:RedisConfiguration`. */
    configuration: `127.0.0.1:${port},password=${password},abortConnect=false`,
    connect,
    async send(...command: string[]) {
      const client = await connect();
      return client.sendCommand(command).finally(() => client.destroy());
    },
    stop,
    /** After `stop`, on the same port and without its data. */
    async start() {
      server ??= await launch(port, password);
    },
    /** It keeps its connections, and answers nothing until `thaw`. */
    freeze: () => server?.kill('SIGSTOP'),
    thaw: () => server?.kill('SIGCONT'),
  };
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

function launch(port: number, password: string): Promise<ChildProcess | undefined> {
  const settings = ['--bind', '127.0.0.1', '--port', String(port), '--requirepass', password, '--save', ''];
  const server = spawn(REDIS_SERVER as string, settings, {
    cwd: tmpdir(),
    stdio: ['ignore', 'pipe', 'ignore'],
  });

  return new Promise((resolve) => {
    let printed = '';
    server.stdout.on('data', (chunk) => {
      printed += chunk;
      if (printed.includes('Ready to accept connections')) resolve(server);
    });
    server.on('exit', () => resolve(undefined));
  });
}
