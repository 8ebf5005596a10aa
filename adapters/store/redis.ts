// Plain Redis over TCP, for Node and Deno.

import { isIP } from 'node:net';
import { createClient, ErrorReply } from '@redis/client';
import type { AppContext, Feature } from '../../core/feature.ts';
import { storeSettingsOf } from '../../core/features/store/index.ts';
import type { RedisValue } from '../../core/features/store/port.ts';
import { guardedRedis } from './guard.ts';
import { parseRedisConfiguration, type RedisAddress } from './redis-configuration.ts';

export function redisAddressOf(app: AppContext): RedisAddress {
  const { shared } = storeSettingsOf(app);
  if (shared?.kind !== 'redis') throw new Error('The manifest names no Redis.');
  return parseRedisConfiguration(app.resolve(shared.configuration));
}

/** One connection that never reconnects: its owner replaces it, which also ends one that has only fallen silent. */
export function redisConnection(address: RedisAddress, onBreak: (reason: unknown) => void) {
  const {
    host,
    port,
    tls,
    serverName = isIP(host) ? undefined : host,
    username,
    password,
    database,
  } = address;
  const socket = { host, port, reconnectStrategy: false as const };

  const client = createClient({
    RESP: 2,
    socket: tls ? { ...socket, tls, ...(serverName && { servername: serverName }) } : socket,
    ...(username && { username }),
    ...(password && { password }),
    database,
    disableClientInfo: true,
    maintNotifications: 'disabled',
  });
  client.on('error', onBreak);

  const close = () => {
    if (client.isOpen) client.destroy();
  };
  return { ready: client.connect(), close };
}

export const redis: Feature = (app) => {
  const address = redisAddressOf(app);
  let current: ReturnType<typeof redisConnection> | undefined;

  function reset(): void {
    current?.close();
    current = undefined;
  }

  function open() {
    const drop = () => current === opened && reset();
    const opened = redisConnection(address, drop);
    opened.ready.catch(drop);
    return opened;
  }

  return {
    ports: {
      redis: () =>
        guardedRedis(app, {
          async send(command) {
            current ??= open();
            return (await current.ready).sendCommand<RedisValue>(command.map(String));
          },
          isRefusal: (error) => error instanceof ErrorReply,
          reset,
        }),
    },
    close: reset,
  };
};
