import type { Exchange } from '../../exchange.ts';
import type { Feature } from '../../feature.ts';
import { Problem } from '../../problem.ts';
import type { Reply } from '../../reply.ts';
import { wildcardMatcher } from '../../wildcards.ts';
import { contentTypeOf } from './content-type.ts';
import { canonicalSegments } from './paths.ts';
import type { Asset, StaticFilesSettings } from './port.ts';
import { sendAsset } from './send.ts';
import { fillPage } from './template.ts';

const DEFAULT_FILES = ['index.html', 'index.htm', 'default.html', 'default.htm'];

export const staticFiles: Feature = (app) => {
  const settings = app.manifest.features.staticFiles;
  if (!settings) return {};

  const { templates } = settings;
  const isProtected = wildcardMatcher(settings.authorizePaths);
  const isTemplate = wildcardMatcher(templates?.paths ?? []);

  async function firstOf(paths: string[]): Promise<{ path: string; asset: Asset } | undefined> {
    for (const path of paths) {
      const asset = await app.port('assets').find(path);
      if (asset) return { path, asset };
    }
    return undefined;
  }

  async function identify(exchange: Exchange) {
    exchange.identity ??= await app.findPort('identity')?.identify(exchange);
    return exchange.identity;
  }

  const send = async (exchange: Exchange, path: string, asset: Asset): Promise<Reply> => {
    const guarded = isProtected(path);
    if (guarded && !(await identify(exchange))) return turnAway(exchange, settings);

    const headers: Reply['headers'] = [
      ['content-type', contentTypeOf(path)],
      ['x-content-type-options', 'nosniff'],
    ];
    if (!templates || !isTemplate(path)) {
      headers.push(['cache-control', guarded ? 'private, no-cache' : 'no-cache']);
      return sendAsset(exchange.request, asset, headers);
    }

    await identify(exchange);
    const page = await fillPage(app, exchange, await new Response(await asset.read()).text(), templates);
    return { status: 200, headers: [...headers, ...page.headers], body: page.body };
  };

  return {
    name: 'staticFiles',

    async fallback(exchange) {
      const { method } = exchange.request;
      const segments = method === 'GET' || method === 'HEAD' ? canonicalSegments(exchange.path) : undefined;
      if (!segments) return undefined;

      const path = segments.map((segment) => `/${segment}`).join('');
      const defaults = DEFAULT_FILES.map((name) => `${path}/${name}`);
      const asksForFolder = exchange.path.endsWith('/');

      const found = await firstOf(asksForFolder ? defaults : [path, ...defaults]);
      if (!found) return undefined;
      if (asksForFolder || found.path === path) return send(exchange, found.path, found.asset);

      // A page's relative links work only below its folder's slash.
      return redirect(301, `${ownPath(exchange)}/${searchOf(exchange)}`);
    },
  };
};

function turnAway(exchange: Exchange, { redirect: target }: StaticFilesSettings): Reply {
  // A sign-in page that is itself protected would send the browser round in circles.
  if (!target || target.path.split('?')[0] === exchange.path) throw new Problem(401);
  if (!target.returnKey) return redirect(302, target.path);

  const returnTo = encodeURIComponent(ownPath(exchange) + searchOf(exchange));
  return redirect(
    302,
    `${target.path}${target.path.includes('?') ? '&' : '?'}${target.returnKey}=${returnTo}`,
  );
}

// To a browser, a path that begins with two slashes names another site.
function ownPath({ url }: Exchange): string {
  return url.pathname.replace(/\/{2,}/g, '/');
}

function searchOf({ query }: Exchange): string {
  return query ? `?${query}` : '';
}

function redirect(status: number, location: string): Reply {
  return { status, headers: [['location', location]], body: null };
}
