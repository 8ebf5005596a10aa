import { afterAll, beforeAll, beforeEach, describe } from 'vitest';
import { onEveryRuntime } from '../support/runtimes.ts';
import { refusingUrl, Upstream } from '../support/upstream.ts';
import * as balancing from './outbound/balancing.ts';
import * as httpTypes from './outbound/http-types.ts';
import * as passthrough from './outbound/passthrough.ts';
import * as resolved from './outbound/resolved.ts';
import * as transform from './outbound/transform.ts';

const parts = { passthrough, transform, balancing, 'HTTP types': httpTypes, 'resolved parameters': resolved };
const servers = { upstream: new Upstream(), other: new Upstream() };
let refusing: Awaited<ReturnType<typeof refusingUrl>>;

beforeAll(async () => {
  refusing = await refusingUrl();
  for (const server of Object.values(servers)) await server.start();
});
beforeEach(() => {
  for (const server of Object.values(servers)) server.reset();
});
afterAll(() => {
  refusing.release();
  for (const server of Object.values(servers)) server.stop();
});

onEveryRuntime(
  'outbound HTTP',
  () => ({
    sql: Object.values(parts)
      .map(({ sql }) => sql)
      .join(''),
    files: httpTypes.files,
    env: {
      UPSTREAM: servers.upstream.url,
      OTHER: servers.other.url,
      BOTH: `${servers.upstream.url},${servers.other.url}`,
      REFUSING: refusing.url,
      API_KEY: 'key"1',
      UNLISTED: 'hidden',
    },
    settings: {
      Outbound: { MaxHeldBodySize: 500_000, MaxSelfCallDepth: 3, SkipFailedHostFor: '1h' },
      NpgsqlRest: {
        AvailableEnvVars: ['UPSTREAM', 'OTHER', 'BOTH', 'REFUSING', 'API_KEY', 'UNSET'],
        ProxyOptions: { Enabled: true, Host: '{UPSTREAM}' },
        HttpClientOptions: { Enabled: true },
        SqlFileSource: { Enabled: true, FilePattern: 'sql/*.sql' },
      },
    },
  }),
  (api, runtime) => {
    for (const [title, { tests }] of Object.entries(parts))
      describe(title, () => tests(api, servers, runtime));
  },
);
