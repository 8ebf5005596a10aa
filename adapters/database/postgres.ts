import { postgresDriverOver } from './postgres-driver.ts';
import { tcpSockets } from './tcp-socket.ts';

/** postgres.js over TCP, for Node, Lambda and Deno. */
export const postgresDriver = postgresDriverOver(tcpSockets);
