import { expect, test } from 'vitest';
import { basic, cookieOf } from '../../conformance/auth/client.ts';
import { options, sharedDatabase } from './apps.ts';

const shared = sharedDatabase(`
  create function write() returns text language sql return 'written';
  comment on function write is 'HTTP POST';

  create function verdict(_name text, _password text, out status boolean, out user_name text)
  language sql as $$ select _password = 'open', _name $$;

  create function trade(_user_name text default null) returns table (user_name text) language sql as $$ select _user_name $$;
  comment on function trade is 'HTTP POST
  @login
  @basic_auth
  @user_params';

  create function whoami(_user_name text) returns text language sql stable return _user_name;
  comment on function whoami is 'HTTP
  @user_params';
`);

function serve(ChallengeCommand, settings = {}) {
  const BasicAuth = {
    Enabled: true,
    Users: { listed: 'open' },
    UseDefaultPasswordHasher: false,
    SslRequirement: 'Ignore',
    ChallengeCommand,
  };
  return shared.serve({ ...options({ BasicAuth }), ...settings });
}

test.each([
  ['select $1 as user_name, $5 as place', [200, 401, 401, 401]],
  ['select $3 as status', [200, 401, 401, 401]],
  [`select $2 = 'open'`, [200, 401, 200, 401]],
  [`select $2 = 'open' as status, json_build_object('realm', $4) as about`, [200, 401, 200, 401]],
  ['select * from verdict($1, $2)', [200, 401, 200, 401]],
  ['select verdict($1, $2)', [500, 401, 500, 500]],
])('%s gives a listed and another user, with a right and a wrong password, %j', async (command, expected) => {
  const api = await serve(command);

  const statuses = [];
  for (const name of ['listed', 'other']) {
    for (const password of ['open', 'shut']) {
      statuses.push((await api.post('/api/write', {}, basic(name, password))).status);
    }
  }
  expect(statuses).toEqual(expected);
});

test('a write with Basic credentials comes from the own origin, or one that CORS allows', async () => {
  const api = await serve(null, { Cors: { Enabled: true, AllowedOrigins: ['https://app.example.com'] } });
  const statusFrom = async (origin) =>
    (await api.post('/api/write', {}, { ...basic('listed', 'open'), origin })).status;

  expect(await statusFrom(api.origin)).toBe(200);
  expect(await statusFrom('https://app.example.com')).toBe(200);
  expect(await statusFrom('https://other.example.com')).toBe(403);
});

test('a login with @basic_auth signs in the user of the credentials, whoever the request names', async () => {
  const BasicAuth = { Users: { listed: 'open' }, UseDefaultPasswordHasher: false, SslRequirement: 'Ignore' };
  const api = await shared.serve(options({ BasicAuth }));

  for (const body of [{ userName: 'admin' }, {}]) {
    const cookie = cookieOf(await api.post('/api/trade', body, basic('listed', 'open')));
    expect((await api.get('/api/whoami', cookie)).body).toBe('listed');
  }
});
