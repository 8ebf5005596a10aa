// What providers say about a user, in the shapes that they say it.

export interface Profile {
  /** The user info, as the provider wrote it. */
  json: string;
  name: string | undefined;
  email: Email | undefined;
}

export interface Email {
  address: string;
  /** The provider says so. Many never say, and give only addresses that they have verified. */
  unverified: boolean;
}

/** Reads user info, or a list of addresses such as GitHub's, of which the primary one counts. */
export function emailIn(answer: object): Email | undefined {
  const isList = Array.isArray(answer);
  const entry: unknown = isList ? answer.find((each) => valueAt(each, 'primary') === true) : answer;

  const address = textAt(entry, 'email') ?? textAt(entry, 'userPrincipalName');
  if (!address) return undefined;

  const flags = isList ? ['verified'] : ['email_verified', 'verified_email'];
  return { address, unverified: flags.some((flag) => /^false$/i.test(String(valueAt(entry, flag)))) };
}

export function textAt(holder: unknown, key: string): string | undefined {
  const value = valueAt(holder, key);
  return typeof value === 'string' && value !== '' ? value : undefined;
}

function valueAt(holder: unknown, key: string): unknown {
  return typeof holder === 'object' && holder !== null ? Reflect.get(holder, key) : undefined;
}
