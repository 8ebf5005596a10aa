import type { Listener, Subscription } from '../../core/features/events/port.ts';
import { type Log, messageOf } from '../../core/log.ts';

const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5000;
/** A peer that vanishes closes no socket, so a quiet link is asked whether it is still there. */
const PING_EVERY_MS = 20_000;
const ANSWER_MS = 10_000;

/** One connection that listens. */
export interface Link {
  /** Settles when the other side has answered. */
  ping(): Promise<unknown>;
  close?(): unknown;
}

/** Resolves once messages are being received, and calls `onBreak` when they no longer are. The signal ends it, even while it opens. */
export type OpenLink = (
  onMessage: Listener['onMessage'],
  onBreak: (reason: unknown) => void,
  signal: AbortSignal,
) => Promise<Link>;

/** Keeps a link open until the subscription is closed: one that breaks or falls silent is replaced. */
export function keepListening(open: OpenLink, listener: Listener, log: Log, what: string): Subscription {
  let failures = 0;
  let retry: ReturnType<typeof setTimeout> | undefined;
  let endAttempt = attempt();

  function attempt(): () => Promise<void> {
    const controller = new AbortController();
    const { signal } = controller;
    let link: Link | undefined;
    let timer = setTimeout(giveUp, ANSWER_MS);

    async function end(): Promise<void> {
      controller.abort();
      clearTimeout(timer);
      const closing = link;
      link = undefined;
      // A link that is already broken may refuse to close.
      await Promise.resolve()
        .then(() => closing?.close?.())
        .catch(() => {});
    }

    function giveUp(reason: unknown = 'It did not answer.'): void {
      if (signal.aborted) return;
      void end();
      listener.onLost?.();
      if (failures === 0) log.warn(`Listening to ${what} failed, and is being retried: ${messageOf(reason)}`);

      const pause = Math.min(FIRST_PAUSE_MS * 2 ** failures++, LONGEST_PAUSE_MS);
      retry = setTimeout(
        () => {
          endAttempt = attempt();
        },
        pause * (0.5 + Math.random() / 2),
      );
    }

    function answered(): void {
      if (signal.aborted) return;
      clearTimeout(timer);
      timer = setTimeout(() => {
        timer = setTimeout(giveUp, ANSWER_MS);
        link?.ping().then(answered, giveUp);
      }, PING_EVERY_MS);
    }

    open((message) => signal.aborted || listener.onMessage(message), giveUp, signal).then((opened) => {
      link = opened;
      if (signal.aborted) return end();

      if (failures > 0) log.info(`Listening to ${what} again.`);
      failures = 0;
      answered();
      return listener.onReady?.();
    }, giveUp);
    return end;
  }

  return {
    close() {
      clearTimeout(retry);
      return endAttempt();
    },
  };
}
