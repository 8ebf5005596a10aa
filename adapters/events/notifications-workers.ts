import * as postgres from 'postgres';
import type { OpenSocket } from '../database/postgres-session.ts';
import { notificationsOver } from './postgres-listener.ts';

// Only the package's `workerd` build has this export, and its types do not list it.
export const notifications = notificationsOver(() => (postgres as unknown as { socket: OpenSocket }).socket);
