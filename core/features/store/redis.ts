import type { Redis, Store } from './port.ts';

// ARGV: "=" and the expected text, or nothing for no key; then the arguments of SET, or none to delete.
const SWAP = `
local held = redis.call('GET', KEYS[1])
if ARGV[1] == (held and '=' .. held or '') then
  redis.call(ARGV[2] and 'SET' or 'DEL', KEYS[1], unpack(ARGV, 2))
end
return held`;

export function redisStore(redis: Redis): Store {
  return {
    async get(key) {
      const value = await redis.send(['GET', redis.prefix + key]);
      return typeof value === 'string' ? value : undefined;
    },

    async set(key, value, lifetimeMs) {
      await redis.send(['SET', redis.prefix + key, value, ...expiry(lifetimeMs)]);
    },

    async swap(key, expected, value, lifetimeMs) {
      const wanted = expected === undefined ? '' : `=${expected}`;
      const written = value === undefined ? [] : [value, ...expiry(lifetimeMs)];
      const held = await redis.send(['EVAL', SWAP, 1, redis.prefix + key, wanted, ...written]);
      return typeof held === 'string' ? held : undefined;
    },

    delete: async (key) => (await redis.send(['DEL', redis.prefix + key])) === 1,
  };
}

function expiry(lifetimeMs: number | undefined): (string | number)[] {
  return lifetimeMs === undefined ? [] : ['PX', Math.max(1, Math.ceil(lifetimeMs))];
}
