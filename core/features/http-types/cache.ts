import { isSuccess, type Outcome } from '../outbound/outcome.ts';
import type { HttpTypeSettings } from './manifest.ts';

interface Entry {
  outcome: Outcome;
  expiresAt: number;
  size: number;
}

/** Successful answers, in the memory of one instance. When it is full, the one that was used longest ago goes. */
export class AnswerCache {
  readonly #settings: HttpTypeSettings;
  readonly #entries = new Map<string, Entry>();
  readonly #running: Map<string, Promise<Outcome>> | undefined;
  #size = 0;

  /** With `sharesCalls`, those who ask for a key at the same time wait for one call. */
  constructor(settings: HttpTypeSettings, sharesCalls: boolean) {
    this.#settings = settings;
    this.#running = sharesCalls ? new Map() : undefined;
  }

  async get(key: string, lifeMs: number | undefined, call: () => Promise<Outcome>): Promise<Outcome> {
    const entry = this.#take(key);
    if (entry && entry.expiresAt > Date.now()) {
      this.#put(key, entry);
      return entry.outcome;
    }

    const shared = this.#running?.get(key);
    if (shared) return shared;

    const running = call().finally(() => this.#running?.delete(key));
    this.#running?.set(key, running);
    const outcome = await running;

    if (isSuccess(outcome)) {
      const size = key.length + (outcome.answer?.body.length ?? 0) + String(outcome.answer?.headers).length;
      this.#put(key, { outcome, size, expiresAt: Date.now() + (lifeMs ?? Number.POSITIVE_INFINITY) });
    }
    return outcome;
  }

  #take(key: string): Entry | undefined {
    const entry = this.#entries.get(key);
    this.#entries.delete(key);
    this.#size -= entry?.size ?? 0;
    return entry;
  }

  #put(key: string, entry: Entry): void {
    const { cacheEntries, cacheBytes } = this.#settings;
    if (entry.size > cacheBytes) return;

    this.#take(key);
    this.#entries.set(key, entry);
    this.#size += entry.size;

    for (const oldest of this.#entries.keys()) {
      if (this.#entries.size <= cacheEntries && this.#size <= cacheBytes) break;
      this.#take(oldest);
    }
  }
}
