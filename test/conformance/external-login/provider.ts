import { OAuth2Server } from 'oauth2-mock-server';
import { afterAll, beforeAll, beforeEach } from 'vitest';
import { cookiesOf } from './manual.ts';

export const CLIENT_SECRET = 'sample secret & more';

/** oauth2-mock-server on loopback, for the tests of a file. */
export function useProvider() {
  const server = new OAuth2Server();
  const provider = {
    url: '',
    service: server.service,
    /** What it says of the user. */
    info: {} as object,
    tokenRequests: [],
    infoRequests: [],

    settings: (keys = {}) => ({
      Enabled: true,
      ClientId: 'shop & co',
      ClientSecret: CLIENT_SECRET,
      AuthUrl: `${provider.url}/authorize?response_type=code&client_id={0}&redirect_uri={1}&state={2}&scope=openid email`,
      TokenUrl: `${provider.url}/token`,
      InfoUrl: `${provider.url}/userinfo`,
      ...keys,
    }),
  };

  beforeAll(async () => {
    await server.issuer.keys.generate('ES256');
    await server.start(0, '127.0.0.1');
    provider.url = `http://127.0.0.1:${server.address().port}`;

    server.service.on('beforeResponse', ({ body }, { body: form, headers }) => {
      provider.tokenRequests.push({ form, headers, token: body.access_token });
    });
    server.service.on('beforeUserinfo', (response, { headers }) => {
      provider.infoRequests.push(headers);
      response.body = provider.info;
    });
  });
  beforeEach(() => {
    provider.info = { sub: 'ada-1', name: 'Ada', email: 'ada@example.com', email_verified: true };
    provider.tokenRequests = [];
    provider.infoRequests = [];
  });
  afterAll(() => server.stop());
  return provider;
}

/** What the page tells its script. */
export function stepOf({ body }) {
  const entities = { quot: '"', lt: '<', gt: '>', amp: '&' };
  const attribute = /data-step="([^"]*)"/.exec(body)[1];
  return JSON.parse(attribute.replace(/&(\w+);/g, (_, name) => entities[name]));
}

/** Does what a browser does, up to its return from the provider. */
export async function visitProvider(api, link = '/signin-acme') {
  const page = await api.get(link);
  const authUrl = new URL(stepOf(page).authUrl);
  if (authUrl.hostname !== '127.0.0.1') throw new Error(`${authUrl.host} is not the mock provider.`);

  const back = new URL((await fetch(authUrl, { redirect: 'manual' })).headers.get('location'));
  return { page, authUrl, back, cookies: cookiesOf(page), answer: Object.fromEntries(back.searchParams) };
}

export async function signInAt(api, link = '/signin-acme', extra = {}) {
  const { back, answer, cookies } = await visitProvider(api, link);
  return api.post(back.pathname, { ...answer, ...extra }, cookies);
}
