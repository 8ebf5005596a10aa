import { readFileSync } from 'node:fs';

export const fixtures = JSON.parse(
  readFileSync(new URL('../../fixtures/auth/format-1.json', import.meta.url), 'utf8'),
);

export const JWT_SECRET = fixtures.jwt.secret;

/** Signs anybody in with any scheme, and says who is calling. */
export const accounts = `
  create function enter(_scheme text default 'Cookies', _name text default 'demo', _roles text[] default '{member,editor}')
  returns table (scheme text, user_id int, user_name text, user_roles text[])
  language sql as $$ select _scheme, 7, _name, _roles $$;
  comment on function enter is 'HTTP POST
  @login';

  create function whoami(_user_name text) returns text language sql stable return _user_name;
  comment on function whoami is 'HTTP
  @authorize
  @user_params';
`;

export function cookieOf({ headers }) {
  return { cookie: headers.getSetCookie()[0].split(';')[0] };
}

export function bearer(token) {
  return { authorization: `Bearer ${token}` };
}

export function basic(name, password) {
  return { authorization: `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}` };
}

export async function cookieFor(api, user = {}) {
  return cookieOf(await api.post('/api/enter', user));
}

export async function tokensFor(api, scheme) {
  return JSON.parse((await api.post('/api/enter', { scheme })).body);
}

/** What a token becomes when it is altered, cut short, or made up. */
export function damaged(token) {
  const at = token.length - 10;
  const altered = token.slice(0, at) + (token[at] === 'A' ? 'B' : 'A') + token.slice(at + 1);
  return [
    altered,
    token.slice(0, -8),
    token.slice(0, token.lastIndexOf('.') + 1),
    token.slice(20),
    '....',
    '%',
    'null',
  ];
}
