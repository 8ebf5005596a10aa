import * as postgres from 'postgres';
import type { Driver } from './driver.ts';
import { createPool } from './pool.ts';
import { type OpenSocket, openPostgresSession } from './postgres-session.ts';

// Only the package's `workerd` build has this export, and its types do not list it.
const { socket: openSocket } = postgres as unknown as { socket: OpenSocket };

/** postgres.js over the sockets of Workers, to PostgreSQL itself or to Hyperdrive. */
export const workersPostgresDriver: Driver = (config, policy) =>
  createPool(() => openPostgresSession(config, { openSocket, prepare: true }), policy);
