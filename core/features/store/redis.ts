import type { Redis, Store } from './port.ts';

export function redisStore(redis: Redis): Store {
  return {
    async get(key) {
      const value = await redis.send(['GET', redis.prefix + key]);
      return typeof value === 'string' ? value : undefined;
    },

    async set(key, value, lifetimeMs) {
      const expiry = lifetimeMs === undefined ? [] : ['PX', Math.max(1, Math.ceil(lifetimeMs))];
      await redis.send(['SET', redis.prefix + key, value, ...expiry]);
    },

    delete: async (key) => (await redis.send(['DEL', redis.prefix + key])) === 1,
  };
}
