import { StoreError } from '../../core/features/store/port.ts';

export interface RedisAddress {
  host: string;
  port: number;
  tls: boolean;
  /** The name on the certificate, when it is not the host's. */
  serverName?: string | undefined;
  username?: string | undefined;
  password?: string | undefined;
  database: number;
}

/** Reads a `redis://` or `rediss://` URL, or StackExchange.Redis's `host:port,key=value`. No error quotes it. */
export function parseRedisConfiguration(text: string): RedisAddress {
  const address = /^\s*rediss?:\/\//i.test(text) ? fromUrl(text.trim()) : fromList(text);
  if (!Number.isInteger(address.database) || address.database < 0)
    throw invalid('its database is not a number');
  return address;
}

function fromUrl(text: string): RedisAddress {
  try {
    const url = new URL(text);
    if (!url.hostname) throw new Error();

    return {
      host: url.hostname.replace(/[[\]]/g, ''),
      port: Number(url.port || 6379),
      tls: url.protocol === 'rediss:',
      username: decodeURIComponent(url.username) || undefined,
      password: decodeURIComponent(url.password) || undefined,
      database: Number(url.pathname.slice(1)),
    };
  } catch {
    throw invalid('it is no valid URL. Special characters of a password must be percent-encoded');
  }
}

function fromList(text: string): RedisAddress {
  const hosts: string[] = [];
  const options = new Map<string, string>();
  for (const part of text.split(',').map((written) => written.trim())) {
    const [, key, value = ''] = /^([^=]*?)\s*=\s*(.*)$/s.exec(part) ?? [];
    if (key !== undefined) options.set(key.toLowerCase(), value);
    else if (part) hosts.push(part);
  }

  if (hosts.length > 1 || options.has('servicename'))
    throw invalid('it names several hosts or a Sentinel service, and pgfront connects to one server');

  const [, host, port] = /^(\[[\da-f:.]+\]|[\w.-]+)(?::(\d+))?$/i.exec(hosts[0] ?? '') ?? [];
  if (!host || Number(port) > 65535) throw invalid('it has no host:port');

  const ssl = options.get('ssl')?.toLowerCase() ?? 'false';
  if (ssl !== 'true' && ssl !== 'false') throw invalid('ssl is neither true nor false');

  return {
    host: host.replace(/[[\]]/g, ''),
    port: Number(port ?? (ssl === 'true' ? 6380 : 6379)),
    tls: ssl === 'true',
    serverName: options.get('sslhost'),
    username: options.get('user'),
    password: options.get('password'),
    database: Number(options.get('defaultdatabase') ?? 0),
  };
}

function invalid(reason: string): StoreError {
  return new StoreError(`CacheOptions:RedisConfiguration cannot be used: ${reason}.`);
}
