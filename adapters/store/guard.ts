import type { AppContext } from '../../core/feature.ts';
import { withDeadline } from '../../core/features/store/deadline.ts';
import { storeSettingsOf } from '../../core/features/store/index.ts';
import { type Redis, StoreError } from '../../core/features/store/port.ts';

const FAILURES_BEFORE_PAUSE = 3;
const PAUSE_MS = 1000;

export interface RedisClient {
  send: Redis['send'];
  /** The first word of an error that Redis itself answered with, such as `WRONGTYPE`. */
  refusalCode(error: unknown): string | undefined;
  /** A command went unanswered, so the connection is not to be trusted. */
  reset?(): void;
}

/** Answers that fault one command, and say nothing against the store. */
const COMMAND_FAULTS = new Set(['NOSCRIPT', 'WRONGTYPE']);

/**
 * Bounds every command in time, and keeps the clients' messages, which quote commands, out of errors. While the
 * store is down, commands fail at once, and one in each pause finds out whether it is back.
 */
export function guardedRedis(app: AppContext, client: RedisClient): Redis {
  const { prefix, timeoutMs } = storeSettingsOf(app);
  let failures = 0;
  let pausedUntil = 0;

  function late(): never {
    client.reset?.();
    throw new StoreError(`It did not answer within ${timeoutMs} ms.`);
  }

  function answered(): void {
    if (failures > 0) app.log.info('The store answers again.');
    failures = 0;
    pausedUntil = 0;
  }

  function failed(reason: string): StoreError {
    if (failures === 0) app.log.warn(`The store has failed. ${reason}`);
    if (++failures >= FAILURES_BEFORE_PAUSE) pausedUntil = Date.now() + PAUSE_MS;
    return new StoreError(`The store has failed. ${reason}`);
  }

  return {
    prefix: app.resolve(prefix),

    async send(command) {
      if (Date.now() < pausedUntil) throw new StoreError('The store is down.');
      if (pausedUntil > 0) pausedUntil = Date.now() + timeoutMs + PAUSE_MS;

      try {
        const value = await withDeadline(client.send(command), timeoutMs, late);
        answered();
        return value;
      } catch (error) {
        const code = client.refusalCode(error);
        if (code === undefined) throw failed(reasonOf(error));

        const reason = `It refused ${command[0]} with ${code}.`;
        if (!COMMAND_FAULTS.has(code)) throw failed(reason);
        answered();
        throw new StoreError(reason);
      }
    },
  };
}

function reasonOf(error: unknown): string {
  if (error instanceof StoreError) return error.message;

  const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error;
  const code = cause instanceof Error && 'code' in cause ? ` (${cause.code})` : '';
  return `It cannot be reached${code}.`;
}
