import { convertIPv4ToBinary, convertIPv6ToBinary } from 'hono/utils/ipaddr';

/** IPv4 is compared in its place within IPv6, so that both spellings of an address match. */
const IPV4_BLOCK = 0xffffn << 32n;

export interface Network {
  address: bigint;
  hostBits: bigint;
}

export function parseAddress(text: string): bigint | undefined {
  try {
    return text.includes(':') ? convertIPv6ToBinary(text) : IPV4_BLOCK | convertIPv4ToBinary(text);
  } catch {
    return undefined;
  }
}

/** An address, or a range such as `10.0.0.0/8`. */
export function parseNetwork(text: string): Network {
  const [, host = '', prefix] = /^([^/]+)(?:\/(\d+))?$/.exec(text.trim()) ?? [];
  const address = parseAddress(host);
  const bits = host.includes(':') ? 128 : 32;
  const hostBits = bits - Number(prefix ?? bits);

  if (address === undefined || hostBits < 0) {
    throw new Error(`"${text}" is neither an IP address nor a range such as "10.0.0.0/8".`);
  }
  return { address, hostBits: BigInt(hostBits) };
}

export function isInside(networks: Network[], text: string | undefined): boolean {
  const candidate = parseAddress(text ?? '');
  if (candidate === undefined) return false;
  return networks.some(({ address, hostBits }) => candidate >> hostBits === address >> hostBits);
}
