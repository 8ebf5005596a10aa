import { expect, test } from 'vitest';
import { can, onEveryRuntime, RUNTIMES } from '../support/runtimes.ts';
import { Authenticator, logIn, optionsFor, refusalOf, register } from './external-login/authenticator.ts';
import { inBrowser } from './external-login/browser.ts';
import { cookiesOf, sql, whoIs } from './external-login/manual.ts';
import { CLIENT_SECRET, signInAt, stepOf, useProvider, visitProvider } from './external-login/provider.ts';

const provider = useProvider();

const project = (runtime) => ({
  sql: `${sql}
    create table sign_ins (id serial, analytics jsonb);
    create function home() returns text language sql return 'Home';
    comment on function home is 'HTTP GET';`,
  settings: {
    SecurityHeaders: { Enabled: true, ContentSecurityPolicy: "default-src 'self'" },
    Auth: {
      CookieAuth: true,
      External: {
        Enabled: true,
        ReturnToPath: '/api/home#default',
        LoginCommand:
          'with noted as (insert into sign_ins (analytics) values ($5)) select * from external_login($1,$2,$3,$4,$5)',
        Acme: provider.settings(),
      },
      PasskeyAuth: { Enabled: can(runtime, 'transactions'), EnableRegister: true },
    },
  },
});

onEveryRuntime('external login', project, (api, runtime) => {
  const passkeyTest = test.skipIf(!can(runtime, 'transactions'));

  test('a user signs in through a provider, with state and PKCE', async () => {
    const { back, answer, cookies } = await visitProvider(api, '/signin-acme?return_to=/orders%3Fpage=2');
    expect(back.origin + back.pathname).toBe(`${api.url}/signin-acme`);
    expect(stepOf(await api.get(back.pathname + back.search, cookies))).toEqual({
      returnTo: '/orders?page=2',
    });

    const signedIn = await api.post('/signin-acme', answer, cookies);
    expect(await whoIs(api, signedIn)).toBe('Ada');
    expect(signedIn.headers.getSetCookie()[1]).toMatch(
      /^pgfront\.signin\.[\w-]+=; Max-Age=0; Path=\/signin-acme;/,
    );

    const [{ form, headers, token }] = provider.tokenRequests;
    expect({ ...form }).toEqual({
      grant_type: 'authorization_code',
      code: answer.code,
      redirect_uri: `${api.url}/signin-acme`,
      client_id: 'shop & co',
      client_secret: CLIENT_SECRET,
      code_verifier: expect.stringMatching(/^[\w-]{43}$/),
    });
    expect(headers).toMatchObject({ accept: 'application/json', 'user-agent': 'pgfront' });
    expect(provider.infoRequests).toMatchObject([{ authorization: `Bearer ${token}` }]);
  });

  test('an account is found again by its subject, not by its address', async () => {
    for (const info of [
      { sub: 'a', name: 'First' },
      { sub: 'a', name: 'Renamed' },
      { sub: 'b', name: 'Other' },
    ]) {
      provider.info = { ...info, email: 'shared@example.com' };
      expect(await whoIs(api, await signInAt(api))).toBe(info.sub === 'a' ? 'First' : 'Other');
    }
  });

  test('a code is not redeemed for a browser that did not begin its sign-in', async () => {
    const [theirs, mine] = [await visitProvider(api), await visitProvider(api)];
    const answer = await api.post('/signin-acme', theirs.answer, mine.cookies);

    expect(answer).toMatchObject({ status: 400, type: 'text/plain' });
    expect(provider.tokenRequests).toEqual([]);
  });

  passkeyTest.for(['ec', 'rsa'] as const)(
    'an %s passkey registers, and each of its answers signs in once',
    async (kind) => {
      const key = new Authenticator(api.url, kind);
      const stored = await register(api, key, kind);
      expect(JSON.parse(stored.body)).toEqual({ success: true, credentialId: key.id.toString('base64url') });

      const assertion = key.get(await optionsFor(api, 'login'));
      expect(await whoIs(api, await api.post('/api/passkey/login', assertion))).toBe(kind);
      expect(refusalOf(await api.post('/api/passkey/login', assertion))).toBe(
        '400 challenge_invalid: Challenge not found',
      );

      key.keys = new Authenticator(api.url).keys;
      expect(refusalOf(await logIn(api, key))).toBe('401 assertion_invalid: Invalid signature');
    },
  );

  passkeyTest('a user who came through a provider adds a passkey, and signs in with it', async () => {
    const cookies = cookiesOf(await signInAt(api));
    const key = new Authenticator(api.url);

    const options = await optionsFor(api, 'add', {}, cookies);
    expect((await api.post('/api/passkey/add', key.create(options), cookies)).status).toBe(200);
    expect(await whoIs(api, await logIn(api, key))).toBe('Ada');
  });

  passkeyTest('an id that is no UUID names no challenge', async () => {
    const assertion = new Authenticator(api.url).get({
      challenge: 'AAAA',
      challengeId: 'x',
      rpId: 'localhost',
    });
    expect(refusalOf(await api.post('/api/passkey/login', assertion))).toBe(
      '400 challenge_invalid: Challenge not found',
    );
  });

  if (runtime === RUNTIMES[0] && can(runtime, 'transactions')) inBrowser(api, provider);
});
