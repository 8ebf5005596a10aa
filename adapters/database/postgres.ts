import type { Driver } from './driver.ts';
import { createPool } from './pool.ts';
import { openPostgresSession } from './postgres-session.ts';
import { tcpSockets } from './tcp-socket.ts';

/** postgres.js over TCP, for Node, Lambda and Deno. */
export const postgresDriver: Driver = (config, policy) =>
  createPool(() => openPostgresSession(config, { openSocket: tcpSockets(config), prepare: true }), policy);
