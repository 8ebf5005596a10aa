/** What a function URL sends for a request. */
export function lambdaEvent(method: string, target: string, body?: unknown) {
  const [rawPath, rawQueryString = ''] = target.split('?');
  return {
    version: '2.0' as const,
    rawPath,
    rawQueryString,
    headers: { 'content-type': 'application/json' },
    ...(body !== undefined && { body: JSON.stringify(body) }),
    isBase64Encoded: false,
    requestContext: { domainName: 'example.lambda-url.test', http: { method, sourceIp: '203.0.113.7' } },
  };
}
