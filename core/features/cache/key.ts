import type { Call } from '../../call.ts';
import type { ValueType } from '../../manifest.ts';
import { digest } from '../store/digest.ts';
import type { CachePolicy } from './manifest.ts';

const LONGEST_KEY = 512;

/**
 * Holds all that the database would be told: the chosen values, and whatever goes before the command, which is how
 * SQL learns who is asking. Most keys need no hashing, and so no promise.
 */
export function keyOf(call: Call, policy: CachePolicy): string | Promise<string> {
  let key = policy.id;
  for (const index of policy.parameters) {
    const value = call.values[index];
    // With its length in front, no value can pass for two.
    key += typeof value === 'string' ? `|${value.length}:${value}` : `|${value}`;
  }
  if (call.context.length > 0 || call.before.length > 0)
    key += `|${JSON.stringify([call.context, call.before.map(({ values }) => values)])}`;

  if (policy.forwarded) return forwardedKey(key, call, policy.forwarded.headers);
  return key.length > LONGEST_KEY ? digest(key) : key;
}

async function forwardedKey(key: string, { exchange, pathValues }: Call, headers: string[]): Promise<string> {
  const { request, query, identity } = exchange;
  const sent = headers.map((name) => request.headers.get(name));
  const body = await digest(await exchange.body());
  return digest(JSON.stringify([key, request.method, [...pathValues], query, sent, body, identity?.claims]));
}

/** Nothing means no end, and 0 that the call is not to be cached. */
export function lifetimeOf(
  { values, endpoint }: Call,
  { rules, lifetimeMs }: CachePolicy,
): number | undefined {
  const rule = rules?.find(({ parameter, values: wanted }) => {
    const value = values[parameter];
    const type = endpoint.parameters[parameter]?.type;
    return wanted.includes(typeof value === 'string' && type ? comparable(value, type) : null);
  });
  return rule ? rule.lifetimeMs : lifetimeMs;
}

/** One spelling for the values that a rule takes as equal: `True` and `yes`, `007` and `7`. */
export function comparable(text: string, { kind }: ValueType): string {
  if (kind === 'boolean') return String(/^\s*(t|y|on|1)/i.test(text));
  if (kind.startsWith('int')) return text.trim().replace(/^\+?(-?)0*(?=\d)/, '$1');
  return text.toLowerCase();
}
