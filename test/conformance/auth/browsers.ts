import { expect, test } from 'vitest';
import type { Suite } from '../../support/suite.ts';
import { bearer, cookieFor, tokensFor } from './client.ts';

const APP = 'https://app.example.com';
const OTHER = 'https://other.example.com';

export const browsers: Suite = {
  settings: {
    Cors: { Enabled: true, AllowedOrigins: [APP], AllowCredentials: true },
    SecurityHeaders: { Enabled: true, ReferrerPolicy: null },
    ForwardedHeaders: { Enabled: true, KnownProxies: ['127.0.0.1'] },
  },
  sql: `
    create function write() returns text language sql return 'written';
    comment on function write is 'HTTP POST
    X-Frame-Options: SAMEORIGIN';

    create function address(_ip_address text) returns text language sql stable return _ip_address;
    comment on function address is 'HTTP
    @user_params';`,

  tests(api) {
    test.each([
      [{ 'sec-fetch-site': 'cross-site', origin: OTHER }, 403],
      [{ 'sec-fetch-site': 'same-site', origin: OTHER }, 403],
      [{ 'sec-fetch-site': 'cross-site' }, 403],
      [{ origin: OTHER }, 403],
      [{ origin: 'null' }, 403],
      [{ 'sec-fetch-site': 'cross-site', origin: APP }, 200],
      [{ 'sec-fetch-site': 'same-origin' }, 200],
      [{}, 200],
    ])('a write with the cookie and %j is %i', async (headers, status) => {
      const sent = { ...(await cookieFor(api)), 'content-type': 'text/plain', ...headers };
      expect((await api.post('/api/write', '{}', sent)).status).toBe(status);
    });

    test('the rule leaves the own origin, reads, tokens and anonymous writes alone', async () => {
      const cookie = await cookieFor(api);
      const token = bearer((await tokensFor(api, 'Bearer')).accessToken);

      expect((await api.post('/api/write', {}, { ...cookie, origin: api.url })).status).toBe(200);
      expect((await api.get('/api/whoami', { ...cookie, origin: OTHER })).status).toBe(200);
      expect((await api.post('/api/write', {}, { ...token, origin: OTHER })).status).toBe(200);
      expect((await api.post('/api/write', {}, { origin: OTHER })).status).toBe(200);
    });

    test('a page of another origin can get tokens, but can neither set the cookie nor clear it', async () => {
      const outcome = async (path, sent, origin) => {
        const { status, headers } = await api.post(path, sent, { origin });
        return [status, headers.has('set-cookie')];
      };

      expect(await outcome('/api/enter', {}, OTHER)).toEqual([403, false]);
      expect(await outcome('/api/enter', { scheme: 'Bearer' }, OTHER)).toEqual([200, false]);
      expect(await outcome('/api/leave', {}, OTHER)).toEqual([200, false]);
      expect(await outcome('/api/enter', {}, APP)).toEqual([200, true]);
    });

    test('a preflight needs no sign-in, and grants only a listed origin', async () => {
      const ask = (origin) =>
        api.request('OPTIONS', '/api/whoami', undefined, {
          origin,
          'access-control-request-method': 'GET',
          'access-control-request-headers': 'authorization',
        });
      const granted = await ask(APP);

      expect(granted.status).toBe(204);
      expect(Object.fromEntries(granted.headers)).toMatchObject({
        'access-control-allow-origin': APP,
        'access-control-allow-credentials': 'true',
        'access-control-allow-methods': 'GET',
        'access-control-allow-headers': 'authorization',
        'access-control-max-age': '600',
      });
      expect([...(await ask(OTHER)).headers.keys()].join()).not.toContain('access-control');
    });

    test.each(['/api/address', '/api/whoami', '/nowhere'])(
      '%s has the CORS and security headers',
      async (path) => {
        const { headers } = await api.get(path, { origin: APP });

        expect(Object.fromEntries(headers)).toMatchObject({
          'access-control-allow-origin': APP,
          vary: expect.stringContaining('Origin'),
          'x-content-type-options': 'nosniff',
          'x-frame-options': 'DENY',
        });
        expect(headers.has('referrer-policy')).toBe(false);
      },
    );

    test("an endpoint's own header wins", async () => {
      expect((await api.post('/api/write')).headers.get('x-frame-options')).toBe('SAMEORIGIN');
    });

    test('a trusted proxy gives the address that it saw', async () => {
      const address = await api.get('/api/address', { 'x-forwarded-for': '192.0.2.1, 198.51.100.7' });
      expect(address.body).toBe('198.51.100.7');
    });
  },
};
