import type { Call } from '../../call.ts';
import { headerValue, type Reply } from '../../reply.ts';
import { endToEnd } from '../outbound/headers.ts';
import type { ProxySettings } from './manifest.ts';

/**
 * What an upstream might take for this server's word on who is calling: the headers of proxies and platforms, and
 * names with a dot, as the keys of `@user_context` have.
 */
const IDENTITY_HEADERS = /\.|^(forwarded|x-forwarded-.*|x-real-ip|true-client-ip|cf-.*|x-amzn?-.*)$/;
/** With these a client could have the upstream run another method or path than the endpoint's. */
const ROUTING_HEADERS = /^x-(http-method(-override)?|method-override|original-url|rewrite-url)$/;
/** Without these an answer cannot be understood. */
const ESSENTIAL_HEADERS = ['content-type', 'content-range', 'location'];

/** Those of a client's headers that may go upstream. What describes its body is never excluded. */
export function clientHeaders(
  request: Request,
  excluded: ProxySettings['excludedHeaders'],
): Reply['headers'] {
  return endToEnd([...request.headers]).filter(([name]) => {
    // Some servers read `x_real_ip` as `x-real-ip`.
    const spelling = name.replaceAll('_', '-');
    if (IDENTITY_HEADERS.test(spelling) || ROUTING_HEADERS.test(spelling)) return false;
    return name.startsWith('content-') || (excluded !== 'all' && !excluded.includes(name));
  });
}

/** `contentType` is that of a body which the server has made, nothing for the client's own body, and false for no body. */
export function forwardedHeaders(
  { excludedHeaders }: ProxySettings,
  { exchange, context, endpoint }: Call,
  contentType: string | undefined | false,
): Reply['headers'] {
  const own = new Map<string, string | null | undefined>([['x-forwarded-for', exchange.clientAddress]]);
  if (contentType) own.set('content-type', contentType);

  // The request's headers as a setting would take the excluded ones along.
  for (const [key, value] of context) {
    if (key !== endpoint.features.requestHeaders?.contextKey) own.set(key.toLowerCase(), value);
  }

  const headers = clientHeaders(exchange.request, excludedHeaders).filter(
    ([name]) => !own.has(name) && (contentType === undefined || !name.startsWith('content-')),
  );
  for (const [name, value] of own) {
    if (value) headers.push([name, headerValue(value)]);
  }
  return headers;
}

export function returnedHeaders(
  { excludedResponseHeaders: excluded }: ProxySettings,
  { headers }: Reply,
): Reply['headers'] {
  return headers.filter(([name]) => {
    if (name === 'content-type') return true;
    // Which sites may read this API is for its own CORS settings to say.
    if (name.startsWith('access-control-')) return false;
    return excluded === 'all' ? ESSENTIAL_HEADERS.includes(name) : !excluded.includes(name);
  });
}
