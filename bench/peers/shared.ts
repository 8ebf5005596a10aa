// What the two hand-written servers have in common.

import { createSecretKey } from 'node:crypto';
import { jwtVerify } from 'jose';

export const PORT = Number(process.env.PORT);
export const DATABASE_URL = process.env.DATABASE_URL ?? '';

export const ITEM_COLUMNS = `id, small, big, price, ratio, weight, active, name, code, grade, notes, token, born, opens,
  created_at as "createdAt", updated_at as "updatedAt", data, tags, scores, missing`;

const TEN = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9];
export const NUMBER_KEYS = TEN.map((n) => `a${n}`);
export const TEXT_KEYS = TEN.map((n) => `b${n}`);
export const SUM = `select get_sum(${[...NUMBER_KEYS, ...TEXT_KEYS].map((_, index) => `$${index + 1}`)}) as value`;

const key = createSecretKey(Buffer.from(process.env.JWT_SECRET ?? ''));

export async function userIdOf(authorization: string | undefined): Promise<string | undefined> {
  const verified = await jwtVerify(authorization?.slice('Bearer '.length) ?? '', key).catch(() => undefined);
  return verified && String(verified.payload.user_id);
}
