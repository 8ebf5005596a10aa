import type { Call } from '../../call.ts';
import type { Limits } from '../../manifest.ts';
import { readJsonBody, readQuery } from '../../pipeline/input.ts';
import { pathPlaceholders } from '../../router.ts';
import { objectText } from './fields.ts';

/** In any letter case, and with the long s and the like: an upstream's JSON reader may fold them all. */
const RESERVED_KEYS = /^(api_call|request_context)$/iu;

/** What the function or the upstream receives: the request's keys, and the two that only the server sets. */
export async function requestJson(call: Call, limits: Limits): Promise<string> {
  const { endpoint, exchange, pathValues } = call;
  const { caller } = exchange;
  const keys = new Map(caller?.keys ?? (await sentKeys(call, limits)));

  for (const { name } of pathPlaceholders(endpoint.path)) {
    const value = pathValues.get(name.toLowerCase());
    if (value !== undefined) keys.set(name, JSON.stringify(value));
  }

  const context = {
    ip: exchange.clientAddress ?? null,
    ua: exchange.request.headers.get('user-agent'),
    claims: exchange.identity?.claims,
    method: endpoint.features.tasks?.methods && !caller?.tasks ? endpoint.method : undefined,
    origin: caller?.tasks?.origin,
  };

  return objectText([
    ['api_call', JSON.stringify(caller?.tasks?.apiCall ?? exchange.path)],
    ['request_context', JSON.stringify(context)],
    ...[...keys].filter(([key]) => !RESERVED_KEYS.test(key)),
  ]);
}

async function sentKeys({ exchange }: Call, limits: Limits): Promise<[string, string][]> {
  const query = Array.from(readQuery(exchange.query, limits), ([key, texts]): [string, string] => [
    key,
    JSON.stringify(texts.length > 1 ? texts : texts[0]),
  ]);
  return [...query, ...(await readJsonBody(exchange, limits))];
}
