import type { Limiter } from '../../core/features/rate-limits/port.ts';
import type { Redis } from '../../core/features/store/port.ts';

// A sorted set holds the leases by their expiry. The clock is Redis's own, since those of instances may differ.
// ARGV: the lease's id, its length in milliseconds, the limit.
const TAKE_OR_RENEW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now)

local held = redis.call('ZSCORE', KEYS[1], ARGV[1])
if not held and redis.call('ZCARD', KEYS[1]) >= tonumber(ARGV[3]) then
  return 0
end

redis.call('ZADD', KEYS[1], now + ARGV[2], ARGV[1])
redis.call('PEXPIRE', KEYS[1], ARGV[2])
return 1`;

/** Permits that a running request keeps renewing, so that those of an instance that died come back by themselves. */
export function leaseLimiter(
  redis: Redis,
  prefix: string,
  rule: { limit: number; leaseMs: number },
): Limiter {
  return {
    async take(partition) {
      const key = `${prefix}:${partition}`;
      const id = crypto.randomUUID();
      const hold = (limit: number) => redis.send(['EVAL', TAKE_OR_RENEW, 1, key, id, rule.leaseMs, limit]);
      if ((await hold(rule.limit)) !== 1) return { allowed: false };

      // The port has logged a failure, and a lease that is neither renewed nor removed runs out.
      const ignore = () => {};
      // With a limit of 0, a renewal that arrives after the release cannot bring the lease back.
      const renewal = setInterval(() => hold(0).catch(ignore), rule.leaseMs / 3);

      return {
        allowed: true,
        release() {
          clearInterval(renewal);
          return redis.send(['ZREM', key, id]).then(ignore, ignore);
        },
      };
    },
  };
}
