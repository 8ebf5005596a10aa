// One route of Hono with postgres.js, as a Worker and as a Lambda: the least that a cold start can cost.

import { Hono } from 'hono/tiny';
import postgres from 'postgres';

const app = new Hono<{ Bindings: { DATABASE_URL: string } }>();

app.get('/api/get-orders-1', async (c) => {
  const sql = postgres(c.env.DATABASE_URL, { max: 1, fetch_types: false });
  return c.json(await sql`select * from get_orders_1(${sql.typed(c.req.query('customerId'), 23)})`);
});

export default app;

export async function handler({ rawPath, rawQueryString }: { rawPath: string; rawQueryString: string }) {
  const response = await app.fetch(new Request(`https://bench${rawPath}?${rawQueryString}`), process.env);
  return { statusCode: response.status, body: await response.text() };
}
