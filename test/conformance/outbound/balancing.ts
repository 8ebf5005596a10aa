import { expect, test } from 'vitest';

export const sql = `
  create function in_turn() returns void language sql as '';
  comment on function in_turn is 'HTTP GET
@proxy {UPSTREAM}, {OTHER}';

  create type either as (body text);
  comment on type either is 'GET {BOTH}/either';
  create function in_turn_typed(_e either) returns text language sql as 'select _e.body';
  comment on function in_turn_typed is 'HTTP GET';

  create function past_refusal() returns void language sql as '';
  comment on function past_refusal is 'HTTP GET
@proxy {REFUSING} {UPSTREAM}';

  create function write_once() returns void language sql as '';
  comment on function write_once is 'HTTP POST
@proxy {OTHER}, {UPSTREAM}';`;

export function tests(api, { upstream, other }) {
  async function statuses(times, call) {
    const found: number[] = [];
    for (let count = 0; count < times; count++) found.push((await call()).status);
    return found;
  }

  // What a test has made fail stays skipped, so these go from health to sickness.
  test.each(['/api/in-turn', '/api/in-turn-typed'])('%s uses its hosts in turn', async (path) => {
    await statuses(4, () => api.get(path));
    expect([upstream.received.length, other.received.length]).toEqual([2, 2]);
  });

  test('a read moves past a host that refuses it', async () => {
    expect(await statuses(3, () => api.get('/api/past-refusal'))).toEqual([200, 200, 200]);
  });

  test('a write is not repeated, and the host that failed it is then skipped', async () => {
    other.answer = (response) => response.destroy();

    expect(await statuses(4, () => api.post('/api/write-once'))).toEqual([502, 200, 200, 200]);
    expect([upstream.received.length, other.received.length]).toEqual([3, 1]);
  });

  test('a read moves past a 503, even to a skipped host, and the last answer stands when all fail', async () => {
    upstream.answer = (response) => response.writeHead(503).end();
    expect((await api.get('/api/in-turn')).status).toBe(200);

    other.answer = upstream.answer;
    expect((await api.get('/api/in-turn')).status).toBe(503);
    expect([upstream.received.length, other.received.length]).toEqual([2, 2]);
  });
}
