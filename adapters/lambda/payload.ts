// Version 2.0 of the payload format, which function URLs and API Gateway's HTTP APIs use.

export interface FunctionUrlEvent {
  version: '2.0';
  rawPath: string;
  rawQueryString: string;
  headers: Record<string, string>;
  cookies?: string[];
  body?: string;
  isBase64Encoded: boolean;
  requestContext: { domainName: string; http: { method: string; sourceIp: string } };
}

export interface ResponseHead {
  statusCode: number;
  headers: Record<string, string>;
  cookies: string[];
}

export interface FunctionUrlResult extends ResponseHead {
  body: string;
  isBase64Encoded: boolean;
}

const UTF8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

export function toRequest(event: FunctionUrlEvent): Request {
  const { method } = event.requestContext.http;
  const headers = new Headers();
  for (const [name, value] of Object.entries(event.headers)) {
    // A header holds bytes, and Lambda has read them as UTF-8.
    headers.set(name, Buffer.from(value).toString('latin1'));
  }
  if (event.cookies?.length) headers.set('cookie', Buffer.from(event.cookies.join('; ')).toString('latin1'));

  const origin = `${headers.get('x-forwarded-proto') === 'http' ? 'http' : 'https'}://${event.requestContext.domainName}`;
  // The parsed `queryStringParameters` joins repeated keys with commas, which loses their boundaries.
  const url = origin + event.rawPath + (event.rawQueryString ? `?${event.rawQueryString}` : '');

  const hasBody = event.body !== undefined && method !== 'GET' && method !== 'HEAD';
  const body = hasBody ? Buffer.from(event.body ?? '', event.isBase64Encoded ? 'base64' : 'utf8') : null;
  if (body) headers.set('content-length', String(body.length));
  return new Request(url, { method, headers, body });
}

export function toHead({ status, headers }: Response): ResponseHead {
  const plain = Object.fromEntries([...headers].filter(([name]) => name !== 'set-cookie'));
  return { statusCode: status, headers: plain, cookies: headers.getSetCookie() };
}

export function toResult(head: ResponseHead, bytes: Uint8Array): FunctionUrlResult {
  try {
    return { ...head, body: UTF8.decode(bytes), isBase64Encoded: false };
  } catch {
    return { ...head, body: Buffer.from(bytes).toString('base64'), isBase64Encoded: true };
  }
}
