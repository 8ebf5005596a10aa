// Latency at the edge is the number of trips to the database, so they are counted on the wire.

import { SignJWT } from 'jose';
import { afterAll, describe, expect, test } from 'vitest';
import { createDatabase } from '../support/database.ts';
import { DRIVER, RUNTIMES, serveProject } from '../support/runtimes.ts';
import { startRelay } from '../support/tcp-relay.ts';

const SECRET = 'a-secret-for-these-tests-alone-0123456789';
/** The start-up message, and the two of SCRAM. TLS adds its own. */
const TO_CONNECT = 3;

const sql = `
  create table notes (text text);
  create function get_plain(_n int) returns int language sql return _n;
  comment on function get_plain is 'HTTP';
  create function get_mine() returns text language sql return current_setting('request.user_id');
  comment on function get_mine is 'HTTP\n@user_context\n@timeout 10s';`;

describe.runIf(DRIVER === 'postgres').each(RUNTIMES)('round trips on %s', (runtime) => {
  let database;
  let relay;

  const api = serveProject(runtime, async () => {
    database = await createDatabase(sql);
    relay = await startRelay(database.url);
    return {
      env: { DATABASE_URL: `${relay.url}?sslmode=disable` },
      files: { 'get_two.sql': '-- HTTP GET\ninsert into notes values (:text);\nselect count(*) from notes;' },
      settings: {
        Auth: { JwtAuth: true, JwtSecret: SECRET },
        NpgsqlRest: { SqlFileSource: { Enabled: true, FilePattern: '*.sql' } },
      },
    };
  });
  afterAll(async () => {
    relay.close();
    await database.drop();
  });

  async function trips(path, body, headers?) {
    const before = relay.roundTrips;
    expect((await api.get(path, headers)).body).toBe(body);
    return relay.roundTrips - before;
  }

  test('a request takes one, after those of connecting, which on Workers each request has', async () => {
    const token = new SignJWT({ user_id: '7' }).setProtectedHeader({ alg: 'HS256' }).setExpirationTime('1h');
    const headers = { authorization: `Bearer ${await token.sign(Buffer.from(SECRET))}` };
    const warm = runtime === 'workers' ? TO_CONNECT + 1 : 1;

    expect([
      await trips('/api/get-plain?n=1', '1'),
      await trips('/api/get-plain?n=2', '2'),
      await trips('/api/get-mine', '7', headers),
      await trips('/api/get-mine', '7', headers),
      await trips('/api/get-two?text=a', '{"result1":1,"result2":[1]}'),
    ]).toEqual([TO_CONNECT + 1, warm, warm, warm, warm]);
  });
});
