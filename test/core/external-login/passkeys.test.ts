import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { withConnection } from '../../../core/database.ts';
import {
  Authenticator,
  FLAGS,
  logIn,
  optionsFor,
  refusalOf,
  register,
} from '../../conformance/external-login/authenticator.ts';
import { cookiesOf, sql, whoIs } from '../../conformance/external-login/manual.ts';
import { sharedDatabase } from '../auth/apps.ts';

const ORIGIN = 'http://api.example.com';
const database = sharedDatabase(`${sql}
  create table numbered (id bigserial, challenge bytea);
  create table noted (what text, args json);
  create sequence tries;

  create function second_try(out status int) language plpgsql as $$ begin
    if nextval('tries') = 1 then raise serialization_failure; end if;
    status := 200;
  end $$;
`);

function serve(PasskeyAuth = {}, others = {}) {
  return database.serve({
    ...others,
    Auth: { PasskeyAuth: { Enabled: true, EnableRegister: true, ...PasskeyAuth } },
  });
}

const newName = () => randomBytes(6).toString('hex');

async function newUser(api) {
  const [key, name] = [new Authenticator(ORIGIN), newName()];
  expect((await register(api, key, name)).status).toBe(200);
  return { key, name };
}

describe('answers that are wrong', () => {
  const FAULTS: [odd: object, title: string][] = [
    [{ challenge: 'AAAA' }, 'Challenge mismatch'],
    [{ origin: 'http://api.example.com.example.org' }, 'Origin mismatch'],
    [{ rpId: 'example.org' }, 'RP ID hash mismatch'],
    [{ type: 'payment.get' }, 'Invalid type in clientDataJSON'],
    [{ flags: FLAGS.verified }, 'User not present'],
    [{ flags: FLAGS.present }, 'User verification required but not performed'],
  ];

  test('each is refused by its cause, and leaves the challenge to the right one', async () => {
    const api = await serve();
    const [key, userName] = [new Authenticator(ORIGIN), newName()];

    const creation = await optionsFor(api, 'register', { userName });
    for (const [odd, title] of FAULTS) {
      const answer = await api.post('/api/passkey/register', key.create(creation, odd));
      expect(refusalOf(answer)).toBe(`400 attestation_invalid: ${title}`);
    }
    expect((await api.post('/api/passkey/register', key.create(creation))).status).toBe(200);

    const request = await optionsFor(api, 'login');
    for (const [odd, title] of FAULTS) {
      const answer = await api.post('/api/passkey/login', key.get(request, odd));
      expect(refusalOf(answer)).toBe(`401 assertion_invalid: ${title}`);
    }
    expect(api.logged.join()).not.toContain(request.challenge);
    expect(await whoIs(api, await api.post('/api/passkey/login', key.get(request)))).toBe(userName);
  });

  test('a field that is missing, cut short or of another type is never a 500', async () => {
    const api = await serve();
    const { key } = await newUser(api);
    const bodies = {
      register: new Authenticator(ORIGIN).create(await optionsFor(api, 'register', { userName: newName() })),
      login: key.get(await optionsFor(api, 'login')),
    };

    for (const [path, body] of Object.entries(bodies)) {
      for (const [field, good] of Object.entries(body).filter(
        ([field]) => !/transports|credentialId/.test(field),
      )) {
        for (const bad of [undefined, 7, {}, '%%', 'a\0b', String(good).slice(0, -8)]) {
          const { status, type } = await api.post(`/api/passkey/${path}`, { ...body, [field]: bad });
          expect([status === 400 || status === 401, type], `${field}: ${bad}`).toEqual([
            true,
            'application/problem+json',
          ]);
        }
      }
    }
    for (const body of ['', '[]', '{"userName":']) {
      expect(refusalOf(await api.post('/api/passkey/register/options', body))).toBe(
        '400 invalid_request: Invalid request body',
      );
    }
  });

  test('text that PostgreSQL cannot hold is refused wherever it stands', async () => {
    const api = await serve();
    const statusOf = async (body) => (await api.post('/api/passkey/register/options', body)).status;

    for (const bad of ['a\0', 'a\ud800', '\udc00a']) {
      expect([
        await statusOf({ userName: bad }),
        await statusOf({ userName: 'a', more: [{ [bad]: 1 }] }),
      ]).toEqual([400, 400]);
    }
    expect(await statusOf('{"userName":"\\\\u0000 \\ud83d\\ude00"}')).toBe(200);
  });

  test('an unknown passkey, an expired challenge and the challenge of another flow', async () => {
    const api = await serve();
    const { key } = await newUser(api);
    expect(refusalOf(await logIn(api, new Authenticator(ORIGIN)))).toBe(
      '401 authentication_failed: Authentication failed',
    );

    const expired = await optionsFor(api, 'login');
    await api.query('update passkey_challenges set expires_at = now()');
    const misused = {
      ...(await optionsFor(api, 'register', { userName: newName() })),
      rpId: 'api.example.com',
    };

    for (const options of [expired, misused]) {
      expect(refusalOf(await api.post('/api/passkey/login', key.get(options)))).toBe(
        '400 challenge_invalid: Challenge not found',
      );
    }
  });

  test('a signature count must rise, unless it is always 0 or the check is off', async () => {
    const api = await serve();
    const { key } = await newUser(api);
    const statuses = [];

    for (const count of [0, 0, 5, 5, 0]) {
      key.counter = count - 1;
      statuses.push((await logIn(api, key)).status);
    }
    expect(statuses).toEqual([200, 200, 200, 401, 401]);
    expect(refusalOf(await logIn(api, key))).toContain('Sign count not incremented');

    const lax = await serve({ ValidateSignCount: false, UserVerificationRequirement: 'preferred' });
    expect((await logIn(lax, key, { flags: FLAGS.present })).status).toBe(200);
  });

  test('of two requests with one answer, one signs in', async () => {
    const api = await serve({ ValidateSignCount: false });
    const assertion = (await newUser(api)).key.get(await optionsFor(api, 'login'));

    const answers = await Promise.all([1, 2].map(() => api.post('/api/passkey/login', assertion)));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 400]);
  });
});

describe('whose passkey it is', () => {
  test('the user context cannot be changed, swapped, or used by another user or flow', async () => {
    const api = await serve();
    const [ada, bob] = [await newUser(api), await newUser(api)];
    const [asAda, asBob] = [cookiesOf(await logIn(api, ada.key)), cookiesOf(await logIn(api, bob.key))];
    const [forAda, forBob] = [
      await optionsFor(api, 'add', {}, asAda),
      await optionsFor(api, 'add', {}, asBob),
    ];
    const key = new Authenticator(ORIGIN);

    const { _protected, ...unsealed } = forAda.userContext;
    const refused = [
      await api.post('/api/passkey/add', key.create({ ...forBob, userContext: unsealed }), asBob),
      await api.post('/api/passkey/add', key.create({ ...forBob, userContext: forAda.userContext }), asBob),
      await api.post('/api/passkey/add', key.create(forAda), asBob),
      await api.post('/api/passkey/register', key.create(forAda)),
    ];
    expect(refused.map(refusalOf)).toEqual(Array(4).fill('400 invalid_request: Invalid user context'));

    const userContext = { ...forBob.userContext, id: unsealed.id };
    await api.post('/api/passkey/add', key.create({ ...forBob, userContext }), asBob);
    expect(await whoIs(api, await logIn(api, key))).toBe(bob.name);
  });

  test('adding needs a user, and registering needs EnableRegister', async () => {
    const api = await serve({ EnableRegister: false });
    for (const path of ['/api/passkey/add/options', '/api/passkey/add']) {
      expect(refusalOf(await api.post(path))).toMatch(/^401 authentication_required/);
    }
    expect((await api.post('/api/passkey/register/options', { userName: 'x' })).status).toBe(404);
  });

  test('only the listed origins may use passkeys, however the list spells them', async () => {
    const android = 'android:apk-key-hash:AbC';
    const api = await serve({
      RelyingPartyId: 'Example.com',
      RelyingPartyOrigins: ['HTTPS://App.Example.com:443/', android],
    });
    const key = new Authenticator('https://app.example.com');
    expect((await register(api, key, newName())).status).toBe(200);

    expect((await logIn(api, key, { origin: android })).status).toBe(200);
    expect(refusalOf(await logIn(api, key, { origin: ORIGIN }))).toBe(
      '401 assertion_invalid: Origin mismatch',
    );

    const assertion = key.get(await optionsFor(api, 'login'));
    const from = (origin) =>
      api.post('/api/passkey/login', assertion, { origin, 'sec-fetch-site': 'cross-site' });
    expect((await from('https://example.org')).status).toBe(403);
    expect((await from(key.origin)).status).toBe(200);
  });
});

describe('SQL as it is written for NpgsqlRest', () => {
  // Numbers for ids, plain base64, JSON as text, and columns with names of their own.
  const challenge = (rest) => `
    with made as (insert into numbered (challenge) values (sha256(random()::text::bytea)) returning *)
    select 200 as "Code", encode(challenge, 'base64') as challenge, id as challenge_id, ${rest} from made`;

  const numbered = {
    StatusColumnName: 'code',
    ChallengeRegistrationCommand: challenge(`'+/+/AA==' as user_handle, $1::json->>'userName' as user_name,
      'Shown' as user_display_name, '[]' as exclude_credentials, '{"id": 9007199254740993}'::json as user_context`),
    ChallengeAuthenticationCommand: challenge('json_build_array($1, $2::json)::text as allow_credentials'),
    VerifyChallengeCommand: 'delete from numbered where id = $1 returning challenge',
    AddPasskeyPath: null,
  };

  test('the options have the same shape, and the commands the same values', async () => {
    const key = new Authenticator(ORIGIN);
    const api = await serve({
      ...numbered,
      RelyingPartyName: 'Shop',
      CompleteRegistrationCommand: `insert into noted values ('stored',
        json_build_array(encode($1, 'hex'), encode($2, 'hex'), encode($3, 'hex'), $4, $5, $6, $7::text, $8::json))`,
      AuthenticateDataCommand: `select 200 as code, decode(args->>2, 'hex') as public_key, 0 as sign_count,
        '{"id": 7}' as user_context from noted where args->>0 = encode($1, 'hex')`,
      CompleteAuthenticateCommand: `select 'Ada' as user_name, json_build_array($2, $3::json, $4::json) as message`,
    });

    const options = await optionsFor(api, 'register', { userName: 'ada' });
    expect(options).toEqual({
      challenge: expect.stringMatching(/^[\w+/]{43}=$/),
      challengeId: expect.stringMatching(/^\d+$/),
      rp: { id: 'api.example.com', name: 'Shop' },
      user: { id: '+/+/AA==', name: 'ada', displayName: 'Shown' },
      pubKeyCredParams: [-7, -257].map((alg) => ({ type: 'public-key', alg })),
      timeout: 300_000,
      attestation: 'none',
      authenticatorSelection: { residentKey: 'required', userVerification: 'required' },
      excludeCredentials: [],
      userContext: { id: expect.any(Number), userHandle: '+/+/AA==', _protected: expect.any(String) },
    });

    // The statement of an attestation is not read, so nothing that it names is fetched.
    const odd = {
      flags: FLAGS.present | FLAGS.verified | FLAGS.backupEligible,
      format: 'packed',
      statement: [['x5c', [new Uint8Array(3)]]] as [string, unknown][],
    };
    const analyticsData = JSON.stringify({ zone: 'UTC' });
    expect(
      (await api.post('/api/passkey/register', { ...key.create(options, odd), analyticsData })).status,
    ).toBe(200);

    const analytics = { zone: 'UTC', ip: '192.0.2.1' };
    const context = '{"id":9007199254740993,"userHandle":"+/+/AA=="}';
    expect(await api.query(`select args from noted where what = 'stored'`)).toEqual([
      {
        args: [
          key.id.toString('hex'),
          'fbffbf00',
          key.publicKey.toString('hex'),
          -7,
          ['internal', 'hybrid'],
          true,
          context,
          analytics,
        ],
      },
    ]);

    const request = await optionsFor(api, 'login', { userName: 'ada' });
    expect(request).toMatchObject({
      rpId: 'api.example.com',
      timeout: 300_000,
      userVerification: 'required',
      allowCredentials: ['ada', { userName: 'ada' }],
    });
    const answer = await api.post('/api/passkey/login', { ...key.get(request), analyticsData });
    expect([JSON.parse(answer.body), await whoIs(api, answer)]).toEqual([[1, { id: 7 }, analytics], 'Ada']);
  });

  test('a refusal rolls back what its command did', async () => {
    const api = await serve({
      CompleteRegistrationCommand: `insert into noted values ('refused') returning 409 as status, 'Not now' as message`,
    });

    expect(refusalOf(await register(api, new Authenticator(ORIGIN), newName()))).toBe(
      '409 store_failed: Not now',
    );
    expect(await api.query(`select from noted where what = 'refused'`)).toEqual([]);
  });

  test('a serialization failure repeats the whole transaction', async () => {
    const api = await serve({ CompleteRegistrationCommand: 'select * from second_try()' });

    expect((await register(api, new Authenticator(ORIGIN), newName())).status).toBe(200);
    expect(await api.query('select last_value::int from tries')).toEqual([{ last_value: 2 }]);
  });
});

test('one rate limit covers all the routes', async () => {
  const Policies = {
    tight: { Enabled: true, Type: 'FixedWindow', PermitLimit: 1, WindowSeconds: 86_400, QueueLimit: 0 },
  };
  const api = await serve(
    { RateLimiterPolicy: 'tight' },
    { RateLimiterOptions: { Enabled: true, Policies } },
  );

  expect((await api.post('/api/passkey/login/options', '')).status).toBe(200);
  expect((await api.post('/api/passkey/register')).status).toBe(429);
});

test("inside a caller's transaction, as in a SQL test, nothing is committed and a refusal spoils nothing", async () => {
  const api = await serve();
  const { context } = api.app;

  const challengeId = await withConnection(context.database(), async (connection) => {
    const post = (path, body) =>
      context.invoke(
        new Request(`${ORIGIN}/api/passkey/${path}`, { method: 'POST', body: JSON.stringify(body) }),
        { connection },
      );
    await connection.run([{ text: 'begin', values: [] }]);

    const unreadable = new Authenticator(ORIGIN).get({ challenge: 'AAAA', challengeId: 'x', rpId: 'x' });
    expect((await post('login', unreadable)).status).toBe(400);
    return JSON.parse((await post('login/options', {})).body).challengeId;
  });

  expect(challengeId).toHaveLength(36);
  expect(await api.query('select from passkey_challenges where id = $1', [challengeId])).toEqual([]);
});
