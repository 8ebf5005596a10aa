// Fastify with pg, as a careful user writes it: a pool, named statements, validated input, and no logging.

import Fastify from 'fastify';
import pg from 'pg';
import { DATABASE_URL, ITEM_COLUMNS, NUMBER_KEYS, PORT, SUM, TEXT_KEYS, userIdOf } from './shared.ts';

const pool = new pg.Pool({ connectionString: DATABASE_URL, max: 10 });
const app = Fastify();
const cache = new Map<number, string>();

const object = (integers: string[], texts: string[] = []) => ({
  type: 'object',
  required: [...integers, ...texts],
  properties: Object.fromEntries([
    ...integers.map((key) => [key, { type: 'integer' }]),
    ...texts.map((key) => [key, { type: 'string' }]),
  ]),
});
const query = (integers: string[], texts?: string[]) => ({
  schema: { querystring: object(integers, texts) },
});

const rows = async (name: string, text: string, values: unknown[] = []) =>
  (await pool.query({ name, text, values })).rows;
const value = async (name: string, text: string, values?: unknown[]) =>
  String((await rows(name, text, values))[0].value);
const items = (count: number) => rows('items', `select ${ITEM_COLUMNS} from get_items($1)`, [count]);

type Keys = { Querystring: Record<string, number>; Body: Record<string, string> };

app.get<Keys>('/api/get-scalar', query(['n']), (request) =>
  value('scalar', 'select get_scalar($1) as value', [request.query.n]),
);

app.get<Keys>('/api/get-items', query(['count']), (request) => items(request.query.count));

app.get('/api/get-document', () => value('document', 'select get_document() as value'));

app.get<Keys>('/api/get-sum', query(NUMBER_KEYS, TEXT_KEYS), (request) =>
  value(
    'sum',
    SUM,
    [...NUMBER_KEYS, ...TEXT_KEYS].map((key) => request.query[key]),
  ),
);

app.post<Keys>(
  '/api/add-message',
  { schema: { body: object([], ['author', 'body']) } },
  async (request, reply) => {
    await rows('add', 'select add_message($1, $2)', [request.body.author, request.body.body]);
    return reply.code(204).send();
  },
);

app.get<Keys>('/api/get-mine', query(['n']), async (request, reply) => {
  const userId = await userIdOf(request.headers.authorization);
  if (!userId) return reply.code(401).send();

  const client = await pool.connect();
  try {
    await client.query('begin');
    await client.query({
      name: 'context',
      text: "select set_config('request.user_id', $1, true)",
      values: [userId],
    });
    const result = await client.query({
      name: 'mine',
      text: 'select get_mine($1) as value',
      values: [request.query.n],
    });
    await client.query('commit');
    return String(result.rows[0].value);
  } catch (error) {
    await client.query('rollback');
    throw error;
  } finally {
    client.release();
  }
});

app.get<Keys>('/api/get-cached-items', query(['count']), async ({ query: { count } }, reply) => {
  if (!cache.has(count)) cache.set(count, JSON.stringify(await items(count)));
  return reply.type('application/json').send(cache.get(count));
});

await app.listen({ host: '127.0.0.1', port: PORT });
