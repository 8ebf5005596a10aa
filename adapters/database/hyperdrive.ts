import type { Database } from '../../core/database.ts';
import { behindPooler, changeConnections } from './pooler.ts';
import { BEGINS, ENDS } from './transaction.ts';

/** At the end, so that the position of an error stays true, and on its own line, to be outside a `--` comment. */
const CACHE_GUARD = '\n/* uncached: now() */';

/**
 * Hyperdrive caches what reads like a read, and cannot know that `select my_function($1)` writes or depends on the
 * caller. It leaves alone any text that names a volatile function, which guards a Hyperdrive made with caching on.
 */
export function behindHyperdrive(database: Database): Database {
  const guarded = changeConnections(database, (connection) => ({
    ...connection,
    run: (statements, observer) =>
      connection.run(
        statements.map(({ text, values }) => ({ text: isControl(text) ? text : text + CACHE_GUARD, values })),
        observer,
      ),
  }));
  return behindPooler(guarded);
}

// The pool knows these by their text, and no cache would hold them.
function isControl(text: string): boolean {
  return BEGINS.test(text) || ENDS.test(text);
}
