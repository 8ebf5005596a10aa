import type { MiddlewareHandler } from 'hono';
import type { Feature } from '../../feature.ts';
import type { Template } from '../../manifest.ts';

declare module '../../manifest.ts' {
  interface AppFeatures {
    /** By header name. */
    securityHeaders?: Record<string, Template>;
  }
}

/** Adds the headers to every answer that has not set them itself. */
export const securityHeaders: Feature = (app) => {
  const headers = Object.entries(app.manifest.features.securityHeaders ?? {}).map(
    ([name, value]) => [name, app.resolve(value)] as const,
  );

  const middleware: MiddlewareHandler = async (c, next) => {
    await next();
    for (const [name, value] of headers) {
      if (!c.res.headers.has(name)) c.res.headers.set(name, value);
    }
  };
  return { name: 'securityHeaders', middleware: [middleware] };
};
