import { readFileSync } from 'node:fs';

const page = readFileSync(new URL('../../../docs/external-login.md', import.meta.url), 'utf8');

function blocks(language: string): string {
  const found = page.matchAll(new RegExp(`^\`\`\`${language}\\r?\\n(.*?)^\`\`\``, 'gms'));
  return Array.from(found, ([, code]) => code).join('\n');
}

/** The manual's SQL, and an endpoint that says who is signed in. */
export const sql = `${blocks('sql')}
  create function whoami(_user_name text) returns text language sql stable return _user_name;
  comment on function whoami is 'HTTP
  @authorize
  @user_params';
`;

/** The manual's front end for passkeys. */
export const script = blocks('js');

/** The cookies that an answer sets, as a browser would send them back. */
export function cookiesOf({ headers }) {
  const pairs = headers.getSetCookie().map((cookie) => cookie.split(';')[0]);
  return { cookie: pairs.filter((pair) => !pair.endsWith('=')).join('; ') };
}

export async function whoIs(api, answer) {
  const { status, body } = await api.get('/api/whoami', cookiesOf(answer));
  return status === 200 ? body : undefined;
}
