// Hono with postgres.js, as a careful user writes it: prepared and pipelined statements, and a batch for the context.

import { serve } from '@hono/node-server';
import { type Context, Hono } from 'hono';
import { HTTPException } from 'hono/http-exception';
import postgres from 'postgres';
import { DATABASE_URL, ITEM_COLUMNS, NUMBER_KEYS, PORT, SUM, TEXT_KEYS, userIdOf } from './shared.ts';

const sql = postgres(DATABASE_URL, { max: 10 });
const app = new Hono();
const cache = new Map<number, string>();

function integer(text: string | undefined): number {
  const number = Number(text);
  if (!Number.isInteger(number)) throw new HTTPException(400);
  return number;
}

const ITEMS = `select ${ITEM_COLUMNS} from get_items($1)`;
const items = (count: number) => sql.unsafe(ITEMS, [count], { prepare: true });
const value = (c: Context, [row]: postgres.Row[]) => c.text(String(row.value));

app.get('/api/get-scalar', async (c) =>
  value(c, await sql`select get_scalar(${integer(c.req.query('n'))}) as value`),
);

app.get('/api/get-items', async (c) => c.json(await items(integer(c.req.query('count')))));

app.get('/api/get-document', async (c) => value(c, await sql`select get_document() as value`));

app.get('/api/get-sum', async (c) => {
  const query = c.req.query();
  const values = [...NUMBER_KEYS.map((key) => integer(query[key])), ...TEXT_KEYS.map((key) => query[key])];
  return value(c, await sql.unsafe(SUM, values, { prepare: true }));
});

app.post('/api/add-message', async (c) => {
  const { author, body } = await c.req.json();
  if (typeof author !== 'string' || typeof body !== 'string') throw new HTTPException(400);

  await sql`select add_message(${author}, ${body})`;
  return c.body(null, 204);
});

app.get('/api/get-mine', async (c) => {
  const userId = await userIdOf(c.req.header('authorization'));
  if (!userId) throw new HTTPException(401);

  const [, rows] = await sql.batch([
    sql`select set_config('request.user_id', ${userId}, true)`,
    sql`select get_mine(${integer(c.req.query('n'))}) as value`,
  ]);
  return value(c, rows);
});

app.get('/api/get-cached-items', async (c) => {
  const count = integer(c.req.query('count'));
  if (!cache.has(count)) cache.set(count, JSON.stringify(await items(count)));
  return c.body(cache.get(count) ?? '', 200, { 'content-type': 'application/json' });
});

serve({ fetch: app.fetch, hostname: '127.0.0.1', port: PORT });
