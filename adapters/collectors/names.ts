// These stand in users' wrangler.toml, so they must not change.
export const COLLECTOR_BINDING = 'PGFRONT_COLLECTORS';
export const COLLECTOR_CLASS = 'PgfrontCollector';
