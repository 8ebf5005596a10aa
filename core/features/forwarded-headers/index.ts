import type { MiddlewareHandler } from 'hono';
import type { Exchange } from '../../exchange.ts';
import type { Feature } from '../../feature.ts';
import type { Template } from '../../manifest.ts';
import { isInside, parseAddress, parseNetwork } from './networks.ts';

declare module '../../manifest.ts' {
  interface AppFeatures {
    forwardedHeaders?: ForwardedSettings;
  }
}

export interface ForwardedSettings {
  /** Addresses and ranges. */
  proxies: Template[];
  /** How many proxies are followed. Absent: all that are trusted. */
  limit?: number;
  /** In lower case, where `*.` stands for any subdomain. When empty, every host is allowed. */
  hosts: string[];
}

/** Takes the client's address, scheme and host from the proxies that are trusted. */
export const forwardedHeaders: Feature = (app) => {
  const settings = app.manifest.features.forwardedHeaders;
  if (!settings) return {};

  const { limit = Number.POSITIVE_INFINITY, hosts } = settings;
  const proxies = settings.proxies.map((proxy) => parseNetwork(app.resolve(proxy)));

  // Each proxy appends what it saw, so entries are read from the right, for as long as their writer is trusted.
  function follow(exchange: Exchange): void {
    const entries = (name: string) => exchange.request.headers.get(name)?.split(',').reverse() ?? [];
    const addresses = entries('x-forwarded-for');
    const schemes = entries('x-forwarded-proto');
    const names = entries('x-forwarded-host');

    for (let hop = 0; hop < limit && isInside(proxies, exchange.clientAddress); hop++) {
      const scheme = schemes[hop]?.trim().toLowerCase();
      if (scheme === 'http' || scheme === 'https') exchange.url.protocol = scheme;

      const host = names[hop]?.trim().toLowerCase();
      if (host) setHost(exchange.url, host, hosts);

      const address = withoutPort(addresses[hop]?.trim() ?? '');
      if (parseAddress(address) === undefined) return;
      exchange.clientAddress = address;
    }
  }

  const middleware: MiddlewareHandler = (c, next) => {
    follow(app.exchangeOf(c));
    return next();
  };
  return { name: 'forwardedHeaders', middleware: [middleware] };
};

function setHost(url: URL, host: string, allowed: string[]): void {
  const [, name, port = ''] = /^([a-z\d._-]+|\[[a-f\d:]+\])(?::(\d{1,5}))?$/.exec(host) ?? [];
  if (!name) return;

  const matches = (pattern: string) =>
    pattern === '*' || pattern === name || (pattern.startsWith('*.') && name.endsWith(pattern.slice(1)));
  if (allowed.length > 0 && !allowed.some(matches)) return;

  url.hostname = name;
  url.port = port;
}

function withoutPort(entry: string): string {
  const [, ipv6, ipv4] = /^(?:\[(.+)\](?::\d+)?|(?:::ffff:)?([\d.]+)(?::\d+)?)$/i.exec(entry) ?? [];
  return ipv6 ?? ipv4 ?? entry;
}
