import type { MiddlewareHandler } from 'hono';
import { parseAccept } from 'hono/utils/accept';
import type { Feature } from '../../feature.ts';
import { wildcardMatcher } from '../../wildcards.ts';
import type { CompressionSettings } from './port.ts';

export const compression: Feature = (app) => {
  const settings = app.manifest.features.compression;
  if (!settings) return {};

  const included = wildcardMatcher(settings.includeTypes);
  const excluded = wildcardMatcher([...settings.excludeTypes, 'text/event-stream']);

  function isCompressible({ headers }: Response): boolean {
    const type = headers.get('content-type')?.split(';')[0]?.trim() ?? '';
    const fixed =
      headers.has('content-encoding') ||
      headers.has('content-range') ||
      headers.get('cache-control')?.includes('no-transform');
    return included(type) && !excluded(type) && !fixed;
  }

  const compress: MiddlewareHandler = async (c, next) => {
    await next();
    const compressors = app.findPort('compressors');
    if (!compressors || !isCompressible(c.res)) return;
    if (!settings.overHttps && app.exchangeOf(c).url.protocol === 'https:') return;

    c.res.headers.append('vary', 'Accept-Encoding');
    const offered = settings.encodings.filter(({ name }) => compressors[name]);
    const chosen = choose(offered, c.req.header('accept-encoding') ?? '');
    const compressor = chosen && compressors[chosen.name];
    if (!compressor || !c.res.body) return;

    c.res = new Response(c.res.body.pipeThrough(compressor(chosen.level)), c.res);
    const { headers } = c.res;
    headers.delete('content-length');
    headers.delete('accept-ranges');
    headers.set('content-encoding', chosen.name);

    // A strong tag promises the same bytes.
    const etag = headers.get('etag');
    if (etag?.startsWith('"')) headers.set('etag', `W/${etag}`);
  };

  return { name: 'compression', middleware: [compress] };
};

/** The client's favourite, and ours among its equals. */
function choose(offered: CompressionSettings['encodings'], header: string) {
  const weights = new Map(parseAccept(header).map(({ type, q }) => [type.toLowerCase(), q]));
  const weight = ({ name }: { name: string }) => weights.get(name) ?? weights.get('*') ?? 0;
  return offered.filter((encoding) => weight(encoding) > 0).sort((a, b) => weight(b) - weight(a))[0];
}
