// Health checks and statistics.

import type { ProbeSettings } from '../../../core/features/health/probe.ts';
import type { ReportName } from '../../../core/features/stats/reports.ts';
import { parseAuthorization } from '../../../core/pipeline/authorize.ts';
import type { Build } from '../../build/context.ts';
import { claimRoute } from '../../build/own-route.ts';
import { findConnection } from '../../config/connections.ts';
import {
  choice,
  count,
  duration,
  flag,
  interval,
  list,
  optionalText,
  section,
  text,
} from '../../config/section.ts';
import { type BuildFeature, whenInUse } from '../feature.ts';
import { admittedBy } from '../guards.ts';
import { rateLimitPolicy } from '../rate-limits/policy-name.ts';

const shared = {
  CacheDuration: duration
    .nullable()
    .prefault('5s')
    .describe('How long an instance keeps what the database said. With null, each request asks.'),
  RateLimiterPolicy: optionalText('A policy of `RateLimiterOptions`.'),
  ConnectionName: optionalText('The connection to ask, instead of the default one.'),
};

const healthSettings = section('HealthChecks', {
  Enabled: flag(false, 'Serves health checks.'),
  Path: optionalText('The overall state, which is the same as readiness.', '/health'),
  ReadyPath: optionalText('503 while the database does not answer, and during a shutdown.', '/health/ready'),
  LivePath: optionalText('200 for as long as the process answers.', '/health/live'),
  IncludeDatabaseCheck: flag(true, 'Whether readiness depends on the database.'),
  DatabaseCheckName: text('postgresql', 'Names a failed check in the log.'),
  RequireAuthorization: flag(false, 'Whether the caller must be signed in.'),
  Timeout: interval('3s', 'A database that takes longer is unhealthy.'),
  ...shared,
});

const statsSettings = section('Stats', {
  Enabled: flag(false, "Serves PostgreSQL's statistics."),
  RequireAuthorization: flag(true, 'Whether the caller must be signed in.'),
  AuthorizedRoles: list('The caller must have one of these roles.'),
  OutputFormat: choice(['html', 'json'], 'html', 'The format of a request without `?format=`.'),
  SchemaSimilarTo: optionalText('Only schemas that match this SIMILAR TO pattern.'),
  RoutinesStatsPath: optionalText('Calls and times. PostgreSQL needs `track_functions`.', '/stats/routines'),
  TablesStatsPath: optionalText('Rows, sizes, scans and vacuums.', '/stats/tables'),
  IndexesStatsPath: optionalText('Scans and definitions.', '/stats/indexes'),
  ActivityPath: optionalText('Sessions, with the text of their queries.', '/stats/activity'),
  MaxRows: count(10_000, 'A report ends after this many rows.', 1),
  Timeout: interval('30s', 'A report that takes longer is answered with 504.'),
  ...shared,
});

export const health: BuildFeature = {
  sections: [healthSettings],

  app(manifest, build) {
    const settings = build.config.read(healthSettings);
    if (!settings.Enabled) return;

    const paths = (...keys: ('Path' | 'ReadyPath' | 'LivePath')[]) =>
      keys.flatMap((key) => claimRoute(manifest, build, `HealthChecks:${key}`, settings[key]) ?? []);

    manifest.features.health = {
      ...probe(healthSettings, [], build),
      livePaths: paths('LivePath'),
      readyPaths: paths('Path', 'ReadyPath'),
      ...(settings.IncludeDatabaseCheck && { databaseCheck: settings.DatabaseCheckName }),
    };
  },

  deployment: whenInUse('health', { module: 'core/features/health/index', name: 'health' }),
};

const REPORT_KEYS = [
  ['routines', 'RoutinesStatsPath'],
  ['tables', 'TablesStatsPath'],
  ['indexes', 'IndexesStatsPath'],
  ['activity', 'ActivityPath'],
] as const satisfies [ReportName, string][];

export const stats: BuildFeature = {
  sections: [statsSettings],

  app(manifest, build) {
    const settings = build.config.read(statsSettings);
    if (!settings.Enabled) return;

    if (settings.AuthorizedRoles.length === 0) {
      const readers = settings.RequireAuthorization ? 'Every signed-in user' : 'Anyone';
      build.warn('Stats', `${readers} can read the statistics.`, 'Name who may in Stats:AuthorizedRoles.');
    }

    manifest.features.stats = {
      ...probe(statsSettings, settings.AuthorizedRoles, build),
      reports: REPORT_KEYS.flatMap(([name, key]) => {
        const path = claimRoute(manifest, build, `Stats:${key}`, settings[key]);
        return path ? { name, path } : [];
      }),
      format: settings.OutputFormat,
      maxRows: settings.MaxRows,
      ...(settings.SchemaSimilarTo && { schemas: settings.SchemaSimilarTo }),
    };
  },

  appGuards: ({ features: { stats } }) => [
    { name: 'statistics page', admits: stats ? admittedBy(stats.authorize) : [] },
  ],

  deployment: whenInUse('stats', { module: 'core/features/stats/index', name: 'stats' }),
};

function probe(
  declared: typeof healthSettings | typeof statsSettings,
  roles: string[],
  build: Build,
): ProbeSettings {
  const { RequireAuthorization, RateLimiterPolicy, ConnectionName, CacheDuration, Timeout } =
    build.config.read(declared);
  const rateLimit = rateLimitPolicy(build, RateLimiterPolicy, `${declared.path}:RateLimiterPolicy`);
  const connection = ConnectionName && (findConnection(build.config, ConnectionName) ?? ConnectionName);
  if (connection) build.useConnection(connection);

  return {
    ...((RequireAuthorization || roles.length > 0) && { authorize: parseAuthorization(roles) }),
    ...(rateLimit && { rateLimit }),
    ...(connection && { connection }),
    cacheMs: CacheDuration ?? 0,
    timeoutMs: Timeout,
  };
}
