import { once } from 'node:events';
import { createServer } from 'node:http';
import { CompactSign, exportJWK, generateKeyPair, SignJWT } from 'jose';
import { afterAll, expect, test } from 'vitest';
import type { Suite } from '../../support/suite.ts';
import { bearer } from './client.ts';

const { publicKey, privateKey } = await generateKeyPair('ES256');
const keySet = JSON.stringify({ keys: [{ ...(await exportJWK(publicKey)), kid: 'one' }] });

const server = createServer((request, response) => {
  response.writeHead(request.url === '/keys' ? 200 : 503).end(keySet);
});
await once(server.listen(0, '127.0.0.1'), 'listening');
afterAll(() => void server.close());

const origin = `http://127.0.0.1:${server.address().port}`;

function issue(claims = {}, key = privateKey, alg = 'ES256') {
  const exp = Math.floor(Date.now() / 1000) + 600;
  const usual = {
    iss: 'https://issuer.example.com/',
    aud: 'book-club',
    sub: 'u|1',
    email: 'demo@example.com',
    exp,
  };
  return new SignJWT({ ...usual, ...claims }).setProtectedHeader({ alg, kid: 'one' }).sign(key);
}

export const issuer: Suite = {
  settings: {
    Auth: {
      Schemes: {
        outside: {
          Type: 'Jwks',
          JwksUrl: `${origin}/keys`,
          Issuer: 'https://issuer.example.com/',
          Audience: 'book-club',
          RolesClaim: 'app_metadata.roles',
        },
        down: {
          Type: 'Jwks',
          JwksUrl: `${origin}/down`,
          Issuer: 'https://down.example.com/',
          Audience: 'book-club',
        },
      },
    },
  },
  sql: `
    create function outsider(_user_id text, _user_name text, _user_roles text[]) returns text
    language sql stable return concat_ws(' ', _user_id, _user_name, _user_roles);
    comment on function outsider is 'HTTP
    @authorize
    @user_params';`,

  tests(api) {
    const call = async (token) => api.get('/api/outsider', bearer(await token));

    test('its claims give the id, the name and the roles', async () => {
      const answer = await call(issue({ app_metadata: { roles: ['editor'] } }));
      expect(answer.body).toBe('u|1 demo@example.com {editor}');
    });

    test('an id that is a large number keeps every digit', async () => {
      const json =
        '{"iss":"https://issuer.example.com/","aud":"book-club","exp":9999999999,"sub":9007199254740993}';
      const token = new CompactSign(Buffer.from(json)).setProtectedHeader({ alg: 'ES256', kid: 'one' });

      expect((await call(token.sign(privateKey))).body).toBe('9007199254740993');
    });

    test('roles come from the configured claim and no other', async () => {
      expect((await call(issue({ user_roles: ['admin'], user_id: '1' }))).body).toBe('u|1 demo@example.com');
    });

    test('the issuer, audience, time, key and algorithm are all checked', async () => {
      const tokens = [
        issue({ iss: 'https://other.example.com/' }),
        issue({ aud: 'another-app' }),
        issue({ aud: undefined }),
        issue({ exp: 1 }),
        issue({ exp: undefined }),
        issue({}, (await generateKeyPair('ES256')).privateKey),
        issue({}, Buffer.from(keySet), 'HS256'),
      ];
      for (const token of tokens) expect((await call(token)).status).toBe(401);
    });

    test('an issuer that is down admits nobody, and the log says so', async () => {
      expect((await call(issue({ iss: 'https://down.example.com/' }))).status).toBe(401);
      await expect.poll(() => api.server.output()).toContain('keys could not be read');
    });
  },
};
