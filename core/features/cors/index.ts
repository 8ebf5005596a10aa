import type { MiddlewareHandler } from 'hono';
import type { Feature } from '../../feature.ts';
import type { Template } from '../../manifest.ts';

declare module '../../manifest.ts' {
  interface AppFeatures {
    cors?: CorsSettings;
  }
}

declare module '../../feature.ts' {
  interface Ports {
    cors: { allows(origin: string): boolean; allowsCredentials(origin: string): boolean };
  }
}

/** In the first three lists, `*` allows all. */
export interface CorsSettings {
  origins: Template[];
  methods: string[];
  headers: string[];
  exposedHeaders: string[];
  credentials: boolean;
  maxAgeSeconds: number;
}

// Hono's own middleware answers every OPTIONS request, also those that are meant for an endpoint.
export const cors: Feature = (app) => {
  const settings = app.manifest.features.cors;
  if (!settings) return {};

  const { credentials, exposedHeaders } = settings;
  const origins = new Set(
    settings.origins.map((origin) => app.resolve(origin).toLowerCase().replace(/\/$/, '')),
  );
  origins.delete('');
  // Any page can send this one, from a sandboxed frame.
  origins.delete('null');
  // Every site together with credentials would hand users' data to anyone.
  const allowsAll = origins.delete('*') && !credentials;

  const allows = (origin: string) => allowsAll || origins.has(origin);
  const allowsCredentials = (origin: string) => credentials && origins.has(origin);

  function grant(headers: Headers, origin: string): boolean {
    if (!allowsAll) headers.append('vary', 'Origin');
    if (!allows(origin)) return false;

    headers.set('access-control-allow-origin', allowsAll ? '*' : origin);
    if (credentials) headers.set('access-control-allow-credentials', 'true');
    return true;
  }

  const middleware: MiddlewareHandler = async (c, next) => {
    const origin = c.req.header('origin') ?? '';
    const method = c.req.method === 'OPTIONS' && c.req.header('access-control-request-method');

    if (origin && method) {
      const headers = new Headers();
      if (grant(headers, origin))
        allow(headers, settings, method, c.req.header('access-control-request-headers'));
      return new Response(null, { status: 204, headers });
    }

    await next();
    if (grant(c.res.headers, origin) && exposedHeaders.length > 0) {
      c.res.headers.set('access-control-expose-headers', exposedHeaders.join(', '));
    }
    return undefined;
  };

  return {
    name: 'cors',
    middleware: [middleware],
    ports: { cors: () => ({ allows, allowsCredentials }) },
  };
};

/** With credentials a browser takes `*` literally, so what it asked for is repeated instead. */
function allow(headers: Headers, settings: CorsSettings, method: string, askedHeaders = ''): void {
  const listOf = (allowed: string[], asked: string) => (allowed.includes('*') ? asked : allowed.join(', '));
  const values = {
    'access-control-allow-methods': listOf(settings.methods, method),
    'access-control-allow-headers': listOf(settings.headers, askedHeaders),
    'access-control-max-age': String(settings.maxAgeSeconds),
  };

  for (const [name, value] of Object.entries(values)) {
    if (value) headers.set(name, value);
  }
}
