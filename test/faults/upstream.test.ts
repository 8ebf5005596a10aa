import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { PATIENTLY } from '../conformance/tasks/fixture.ts';
import { sharedDatabase } from '../core/auth/apps.ts';
import { refusingUrl, Upstream } from '../support/upstream.ts';

const project = sharedDatabase(`
  create table orders (way text);
  create function place(_way text) returns int language sql as 'insert into orders values (_way) returning 1';
  comment on function place is 'HTTP';

  create function passthrough() returns void language sql as '';
  comment on function passthrough is 'HTTP\n@proxy';

  create function transform(_proxy_status_code int) returns int language sql return _proxy_status_code;
  comment on function transform is 'HTTP\n@proxy';

  create function sent_on() returns int language sql return place('sent-on');
  comment on function sent_on is 'HTTP\n@proxy_out';

  create type shop as (status_code int);
  comment on type shop is 'POST {SHOP}/orders';
  create function typed(_shop shop) returns int language sql return _shop.status_code;
  comment on function typed is 'HTTP';

  create function tasked(_request jsonb) returns jsonb language sql as $$
    select place('tasked');
    select '{"proxy_tasks": [{"service": "http", "data": {"host": "shop", "method": "POST"}}]}'::jsonb $$;
  comment on function tasked is 'HTTP\n@tasks';
`);

const shop = new Upstream();
beforeAll(() => shop.start());
beforeEach(() => shop.reset());
afterAll(() => shop.stop());

const WAYS = ['passthrough', 'transform', 'sent-on', 'typed', 'tasked'];
const WELL = { passthrough: 200, transform: '200', 'sent-on': 200, typed: '200', tasked: 200 };
const DOWN = { passthrough: 502, transform: '502', 'sent-on': 502, typed: '0', tasked: 502 };

async function serve(SHOP: string) {
  const { database } = project.project;
  await database.query('delete from orders');

  const api = await project.serve(
    {
      Tasks: { Http: { Hosts: { shop: { Url: '{SHOP}' } } } },
      NpgsqlRest: {
        AvailableEnvVars: ['SHOP'],
        ProxyOptions: { Enabled: true, Host: '{SHOP}' },
        HttpClientOptions: { Enabled: true },
      },
    },
    { SHOP, DATABASE_URL: `${database.url}?max=1` },
  );

  /** The status of each way to call out, or as text the one that its function was told. */
  async function callAll() {
    const outcomes = WAYS.map(async (way) => {
      const { status, body } = await api.post(`/api/${way}`);
      return [way, typeof WELL[way] === 'string' ? body : status];
    });
    return Object.fromEntries(await Promise.all(outcomes));
  }
  const orders = () => api.query('select way, count(*)::int from orders group by 1 order by 1');
  return { api, callAll, orders };
}

const placed = (count: number) => ['sent-on', 'tasked'].map((way) => ({ way, count }));

describe('an upstream', () => {
  test('that refuses connections fails each call, and what was committed before stays', async ({
    onTestFinished,
  }) => {
    const down = await refusingUrl();
    onTestFinished(down.release);
    const { callAll, orders } = await serve(down.url);

    expect(await callAll()).toEqual(DOWN);
    expect(await orders()).toEqual(placed(1));
  });

  test('that dies with requests in hand is sent none of them twice, and is used again once it is back', async () => {
    const { callAll, orders } = await serve(shop.url);
    expect(await callAll()).toEqual(WELL);

    shop.answer = (response) => response.destroy();
    expect(await callAll()).toEqual(DOWN);
    expect(shop.received).toHaveLength(2 * WAYS.length);

    shop.reset();
    expect(await callAll()).toEqual(WELL);
    expect(await orders()).toEqual(placed(3));
  });

  test('that is slow holds up no other request, over a pool of one', async () => {
    const { api, callAll, orders } = await serve(shop.url);
    const held = [];
    shop.answer = (response) => held.push(response);

    const waiting = Promise.all(Array.from({ length: 4 }, callAll));
    await expect.poll(() => held.length, PATIENTLY).toBe(4 * WAYS.length);
    expect((await api.post('/api/place', { way: 'unrelated' })).status).toBe(200);

    for (const response of held) response.end('ok');
    expect(await waiting).toEqual(Array(4).fill(WELL));
    expect(await orders()).toEqual([...placed(4), { way: 'unrelated', count: 1 }]);
  });
});
