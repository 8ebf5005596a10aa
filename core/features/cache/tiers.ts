import type { AppContext } from '../../feature.ts';
import { Problem } from '../../problem.ts';
import { digest } from '../store/digest.ts';
import type { BoundedMap } from '../store/memory.ts';
import { type Store, StoreError } from '../store/port.ts';
import { type Entry, parseEntry, serializeEntry } from './entry.ts';
import type { CachePolicy } from './manifest.ts';

/** What an entry costs beside its key, body and headers. */
const ENTRY_BYTES = 400;

/** Where one endpoint's entries are kept: in memory, in the shared store, or in both. */
export class Tiers {
  readonly #memory: BoundedMap<Entry> | undefined;
  readonly #store: Store | undefined;
  readonly #localMs: number;

  constructor(app: AppContext, memory: BoundedMap<Entry>, { tiers, localMs }: CachePolicy) {
    this.#memory = tiers === 'shared' ? undefined : memory;
    this.#store = tiers === 'memory' ? undefined : app.port('store');
    this.#localMs = localMs ?? Number.POSITIVE_INFINITY;
  }

  near(key: string): Entry | undefined {
    return this.#memory?.get(key);
  }

  /** `down` tells the caller not to wait for the store a second time. */
  async far(key: string): Promise<Entry | 'down' | undefined> {
    const stored = await this.#shared(key, (store, name) => store.get(name).then((text) => ({ text })));
    if (stored === 'down') return stored;
    return stored?.text === undefined ? undefined : parseEntry(stored.text);
  }

  keepNear(key: string, entry: Entry): void {
    const bytes = ENTRY_BYTES + (entry.body?.length ?? 0) + entry.headers.join().length;
    this.#memory?.set(key, entry, bytes, Math.min(this.#localMs, timeLeft(entry) ?? this.#localMs));
  }

  async keepFar(key: string, entry: Entry): Promise<void> {
    await this.#shared(key, (store, name) => store.set(name, serializeEntry(entry), timeLeft(entry)));
  }

  /** Resolves with whether there was an entry. */
  async remove(key: string): Promise<boolean> {
    const near = this.#memory?.delete(key) ?? false;
    const far = await this.#shared(key, (store, name) => store.delete(name));
    if (far === 'down')
      throw new Problem(503, 'The store cannot be reached, so the entry may still be there.', [
        ['retry-after', '1'],
      ]);
    return near || far === true;
  }

  async #shared<T>(
    key: string,
    work: (store: Store, name: string) => Promise<T>,
  ): Promise<T | 'down' | undefined> {
    if (!this.#store) return undefined;
    try {
      return await work(this.#store, `cache:${await digest(key)}`);
    } catch (error) {
      if (error instanceof StoreError) return 'down';
      throw error;
    }
  }
}

function timeLeft({ expiresAt }: Entry): number | undefined {
  return expiresAt === undefined ? undefined : expiresAt - Date.now();
}
