import * as postgres from 'postgres';
import { postgresDriverOver } from './postgres-driver.ts';
import type { OpenSocket } from './postgres-session.ts';

// Only the package's `workerd` build has this export, and its types do not list it.
const { socket } = postgres as unknown as { socket: OpenSocket };

/** postgres.js over the sockets of Workers, to PostgreSQL itself or to Hyperdrive. */
export const workersPostgresDriver = postgresDriverOver(() => socket);
