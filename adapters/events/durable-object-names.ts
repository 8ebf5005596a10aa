/** Deployed Workers refer to these, so they never change. */
export const EVENTS_BINDING = 'PGFRONT_EVENTS';
export const EVENTS_CLASS = 'PgfrontEvents';
