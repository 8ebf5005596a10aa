import type { Reply } from '../../reply.ts';
import { OutboundError, type OutboundRequest } from './port.ts';

type HeaderList = Reply['headers'];

/** They describe one hop of the way, or the framing of a body, which each `fetch` does in its own way. */
const HOP_HEADERS =
  /^(connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|http2-settings|alt-svc|expect|host|content-length|accept-encoding)$/;
const TRACEPARENT = /^[0-9a-f]{2}-[0-9a-f]{32}-[0-9a-f]{16}-[0-9a-f]{2}$/;

/** Without the headers of one hop, and those that `Connection` declares to be such. */
export function endToEnd(headers: HeaderList): HeaderList {
  const declared = headers
    .filter(([name]) => name === 'connection')
    .flatMap(([, value]) => value.toLowerCase().split(/\s*,\s*/));
  return headers.filter(([name]) => !HOP_HEADERS.test(name) && !declared.includes(name));
}

/** The request's own headers, and the trace that it is part of. */
export function outgoingHeaders({ headers = [], from }: OutboundRequest): Headers {
  const outgoing = checked(endToEnd(headers));
  const traceparent = from?.request.headers.get('traceparent') ?? '';

  if (!outgoing.has('traceparent') && TRACEPARENT.test(traceparent)) {
    const tracestate = from?.request.headers.get('tracestate');
    outgoing.set('traceparent', traceparent);
    if (tracestate) outgoing.set('tracestate', tracestate);
  }
  return outgoing;
}

// The runtime's own message would quote the value.
function checked(headers: HeaderList): Headers {
  try {
    return new Headers(headers);
  } catch {
    throw new OutboundError('refused', 'A header of the call has a character that HTTP does not allow.');
  }
}
