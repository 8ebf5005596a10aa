import { decodeJwt, SignJWT, UnsecuredJWT } from 'jose';
import { expect, test } from 'vitest';
import { keyRing } from '../../../core/features/keys/key-ring.ts';
import type { Suite } from '../../support/suite.ts';
import { accounts, bearer, cookieFor, damaged, fixtures, JWT_SECRET, tokensFor } from './client.ts';

/** From each runtime that has had its turn. */
const issuedCookies = [];

const signJwt = (payload) =>
  new SignJWT(payload).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(JWT_SECRET));

export const schemes: Suite = {
  env: { PGFRONT_SECRET: `a-newer-sample-secret-of-32-characters,${fixtures.secret}` },
  settings: {
    Auth: {
      CookieAuth: true,
      BearerTokenAuth: true,
      JwtAuth: true,
      JwtSecret: JWT_SECRET,
      JwtIssuer: 'https://api.example.com',
      Schemes: {
        short: { Type: 'Cookies', CookieName: 'short', CookieValid: '1 hour', CookieMultiSessions: false },
        device: { Type: 'BearerToken', BearerTokenRefreshPath: '/api/device/refresh' },
        admin_jwt: { Type: 'Jwt', JwtExpire: '5 minutes', JwtRefreshPath: '/api/admin/refresh' },
      },
    },
  },
  sql: `${accounts}
    create function leave() returns void language sql as '';
    comment on function leave is 'HTTP
    @logout';

    create function leave_only(_schemes text[]) returns text[] language sql return _schemes;
    comment on function leave_only is 'HTTP POST
    @logout';`,

  tests(api) {
    const statusWith = async (headers) => (await api.get('/api/whoami', headers)).status;

    test('a login sets a cookie that scripts and caches do not keep', async () => {
      const { status, headers, body } = await api.post('/api/enter');

      expect([status, body, headers.get('cache-control')]).toEqual([200, '', 'no-store']);
      expect(headers.getSetCookie()).toEqual([
        expect.stringMatching(
          /^\.AspNetCore\.Cookies=[\w.-]+; Max-Age=1209600; Path=\/; HttpOnly; SameSite=Lax$/,
        ),
      ]);
    });

    test('a cookie from this runtime or an earlier one is accepted', async () => {
      issuedCookies.push(await cookieFor(api));
      for (const cookie of issuedCookies) expect((await api.get('/api/whoami', cookie)).body).toBe('demo');
    });

    test('a cookie and a token of format 1 are accepted under an older secret', async () => {
      expect(await statusWith({ cookie: `a=b; .AspNetCore.Cookies=${fixtures.cookie.value}` })).toBe(200);
      expect(await statusWith(bearer(fixtures.bearerToken.value))).toBe(200);
    });

    test('a named cookie scheme has its own name and ends with the browser', async () => {
      const { headers } = await api.post('/api/enter', { scheme: 'SHORT' });

      expect(headers.get('set-cookie')).toMatch(/^short=[\w.-]+; Path=\/; HttpOnly; SameSite=Lax$/);
      expect(await statusWith(await cookieFor(api, { scheme: 'short' }))).toBe(200);
    });

    test('a logout clears every cookie, or those that it names', async () => {
      const cleared = (name) => `${name}=; Max-Age=0; Path=/; HttpOnly; SameSite=Lax`;
      const all = await api.post('/api/leave');
      const one = await api.post('/api/leave-only', { schemes: ['short', 'Bearer'] });

      expect(all.status).toBe(200);
      expect(all.headers.getSetCookie()).toEqual([cleared('.AspNetCore.Cookies'), cleared('short')]);
      expect(one.headers.getSetCookie()).toEqual([cleared('short')]);
    });

    test('a JWT holds the claims, and a named scheme inherits what it does not set', async () => {
      const tokens = await tokensFor(api, 'admin_jwt');

      expect(tokens).toMatchObject({ tokenType: 'Bearer', expiresIn: 300, refreshExpiresIn: 604_800 });
      expect(decodeJwt(tokens.accessToken)).toMatchObject({
        user_id: '7',
        user_roles: ['member', 'editor'],
        iss: 'https://api.example.com',
      });
    });

    test.each([
      ['BearerToken', '/api/token/refresh', 'refresh', '/api/device/refresh'],
      ['Bearer', '/api/jwt/refresh', 'refreshToken', '/api/admin/refresh'],
    ])('each token of %s is good for its own use alone', async (scheme, path, key, otherPath) => {
      const { accessToken, refreshToken } = await tokensFor(api, scheme);
      const renewed = JSON.parse((await api.post(path, { [key]: refreshToken })).body);

      expect(await statusWith(bearer(accessToken))).toBe(200);
      expect((await api.get('/api/whoami', bearer(renewed.accessToken))).body).toBe('demo');
      expect(await statusWith(bearer(refreshToken))).toBe(401);
      expect((await api.post(path, { [key]: accessToken })).status).toBe(401);
      expect((await api.post(otherPath, { [key]: refreshToken })).status).toBe(401);
      expect((await api.post(path, { [key]: 5 })).status).toBe(400);
    });

    test('a token of one scheme is not taken for another', async () => {
      const token = (await cookieFor(api)).cookie.split('=')[1];
      const { accessToken } = await tokensFor(api, 'BearerToken');

      expect(await statusWith({ cookie: `short=${token}` })).toBe(401);
      expect(await statusWith(bearer(token))).toBe(401);
      expect(await statusWith({ cookie: `.AspNetCore.Cookies=${accessToken}` })).toBe(401);
    });

    test('a damaged cookie or token is 401', async () => {
      const tokens = [await tokensFor(api, 'Bearer'), await tokensFor(api, 'BearerToken')];
      const requests = [
        ...damaged(fixtures.cookie.value).map((value) => ({ cookie: `.AspNetCore.Cookies=${value}` })),
        ...tokens.flatMap(({ accessToken }) => damaged(accessToken).map(bearer)),
      ];
      for (const headers of requests) expect(await statusWith(headers)).toBe(401);
    });

    test('an expired, endless or unsigned token is 401', async () => {
      const now = Math.floor(Date.now() / 1000);
      const expired = await keyRing([fixtures.secret]).seal('cookie/cookies', { user_name: 'demo' }, -1);

      expect(await statusWith(bearer(await signJwt({ exp: now + 600 })))).toBe(200);
      expect(await statusWith(bearer(await signJwt({ exp: now - 600 })))).toBe(401);
      expect(await statusWith(bearer(await signJwt({})))).toBe(401);
      expect(await statusWith(bearer(new UnsecuredJWT({ exp: now + 600 }).encode()))).toBe(401);
      expect(await statusWith({ cookie: `.AspNetCore.Cookies=${expired}` })).toBe(401);
    });

    test('a bad bearer token does not fall back on the cookie', async () => {
      expect(await statusWith({ ...(await cookieFor(api)), ...bearer('bad') })).toBe(401);
    });
  },
};
