import { connect } from 'node:net';
import { SignJWT } from 'jose';
import { expect } from 'vitest';
import type { TestDatabase } from '../../support/database.ts';
import { PATIENCE } from '../../support/event-stream.ts';

const SECRET = 'a sample secret for the tests, and for nothing else';

export const JWT_SETTINGS = { Auth: { JwtAuth: true, JwtSecret: SECRET } };

/** The headers of a signed-in sample user. */
export async function asUser(id: number, ...roles: string[]) {
  const token = await new SignJWT({ user_id: String(id), user_name: `demo${id}`, user_roles: roles })
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('1h')
    .sign(new TextEncoder().encode(SECRET));
  return { authorization: `Bearer ${token}` };
}

/** Resolves once this many queries wait for a lock that `whileLocked` holds. */
export async function untilWaiting({ query }: TestDatabase, count: number) {
  const waiting = `select 1 from pg_stat_activity where datname = current_database() and wait_event = 'advisory'`;
  await expect.poll(async () => (await query(waiting)).length, PATIENCE).toBe(count);
}

/** Sends a GET, and gives the way to hang up. That is a reset: workerd takes an orderly close for the end of a request. */
export function callAndLeave(url: string): () => void {
  const { port, pathname, search } = new URL(url);
  const socket = connect(Number(port), '127.0.0.1').on('error', () => {});
  socket.write(`GET ${pathname}${search} HTTP/1.1\r\nhost: localhost\r\n\r\n`);
  return () => socket.resetAndDestroy();
}
