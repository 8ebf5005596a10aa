// Despite its name, this build needs nothing but `fetch`, so it serves all four runtimes.
import { errors, Redis as Upstash } from '@upstash/redis/cloudflare';
import type { AppContext, Feature } from '../../core/feature.ts';
import { storeSettingsOf } from '../../core/features/store/index.ts';
import type { RedisValue } from '../../core/features/store/port.ts';
import { guardedRedis } from './guard.ts';

export function upstashAccessOf(app: AppContext): { url: string; token: string } {
  const { shared } = storeSettingsOf(app);
  if (shared?.kind !== 'upstash') throw new Error('The manifest names no Upstash database.');

  const url = app.resolve(shared.url).trim().replace(/\/$/, '');
  if (!/^https?:\/\/[^\s@]+$/.test(url))
    throw new Error('The Upstash URL must be its REST URL, which starts with https://.');
  return { url, token: app.resolve(shared.token).trim() };
}

export const upstash: Feature = (app) => {
  const { timeoutMs } = storeSettingsOf(app);
  const client = new Upstash({
    ...upstashAccessOf(app),
    // It would parse cached JSON, and round its numbers.
    automaticDeserialization: false,
    // A pipeline is shared between requests, and on Workers it hangs when the first of them ends.
    enableAutoPipelining: false,
    enableTelemetry: false,
    retry: false,
    // After the guard has given up, so that the failure is reported as the guard's.
    signal: () => AbortSignal.timeout(timeoutMs + 100),
  });

  return {
    ports: {
      redis: () =>
        guardedRedis(app, {
          async send([name = '', ...values]) {
            return client.exec<RedisValue>([String(name), ...values]);
          },
          // What is not JSON comes from something in between, such as a gateway.
          isRefusal: (error) =>
            error instanceof errors.UpstashError && !(error instanceof errors.UpstashJSONParseError),
        }),
    },
  };
};
