import { afterAll, beforeAll } from 'vitest';
import { REDIS_SERVER } from './redis.ts';
import { startUpstash, type TestUpstash } from './upstash.ts';

export const SHARED_STORES = REDIS_SERVER ? ['Redis', 'Upstash'] : [];

/** One Redis, with Upstash's protocol in front of it, for the tests of a file. */
export function useStores() {
  let upstash: TestUpstash | undefined;
  beforeAll(async () => {
    if (REDIS_SERVER) upstash = await startUpstash();
  });
  afterAll(() => upstash?.stop());

  return {
    get redis() {
      return upstash.redis;
    },
    get env() {
      return upstash?.env;
    },
    /** Under a prefix of its own. The timeout is long, so that a loaded machine does not pass for a store that is down. */
    settings: (Type: string, Timeout = '20 seconds') => ({
      Store: { Type, Timeout, KeyPrefix: `${crypto.randomUUID()}:` },
      CacheOptions: { Enabled: true, RedisConfiguration: upstash?.redis.configuration },
    }),
  };
}
