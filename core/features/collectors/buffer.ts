// Gathers items and writes them in batches, one batch at a time, which keeps their order and rules out deadlocks
// among batches. While one is being written, the next fills.

import { Problem } from '../../problem.ts';
import type { CollectorEndpoint, CollectorSettings, Gatherer, Rejection } from './port.ts';

/** Resolves after the commit with the items that were not written, and never rejects. */
export type WriteBatch = (items: string[]) => Promise<Rejection[]>;

/** Items that were added together. They may be spread over several batches. */
interface Parcel {
  items: string[];
  taken: number;
  since: number;
  rejections: Rejection[];
  resolve(rejections: Rejection[]): void;
}

export class ItemBuffer implements Gatherer {
  readonly #limits: CollectorSettings & Omit<CollectorEndpoint, 'name'>;
  readonly #write: WriteBatch;
  readonly #parcels: Parcel[] = [];
  #waiting = 0;
  /** Waiting or being written. Text counts by its characters. */
  readonly #held = { items: 0, bytes: 0 };
  #timer: ReturnType<typeof setTimeout> | undefined;
  #writing = false;
  #hurried = false;

  constructor(limits: CollectorSettings & Omit<CollectorEndpoint, 'name'>, write: WriteBatch) {
    this.#limits = limits;
    this.#write = write;
  }

  checkRoom(items: string[]): void {
    const { bufferItems, bufferBytes } = this.#limits;
    const bytes = sizeOf(items);

    if (items.length > bufferItems || bytes > bufferBytes)
      throw new Problem(
        413,
        `A collector takes at most ${bufferItems} items and ${bufferBytes} bytes at once.`,
      );
    if (this.#held.items + items.length > bufferItems || this.#held.bytes + bytes > bufferBytes)
      throw new Problem(503, 'A collector has more items than it can write.', [['retry-after', '1']]);
  }

  add(items: string[]): Promise<Rejection[]> {
    return new Promise((resolve) => {
      if (items.length === 0) return resolve([]);

      this.#parcels.push({ items, taken: 0, since: Date.now(), rejections: [], resolve });
      this.#waiting += items.length;
      this.#held.items += items.length;
      this.#held.bytes += sizeOf(items);
      this.#schedule();
    });
  }

  /** From now on no item waits for others. */
  hurry(): void {
    this.#hurried = true;
    this.#schedule();
  }

  #schedule(): void {
    const [oldest] = this.#parcels;
    if (!oldest || this.#writing) return;

    if (this.#hurried || this.#waiting >= this.#limits.max) void this.#flush();
    else
      this.#timer ??= setTimeout(
        () => this.#flush(),
        Math.max(0, oldest.since + this.#limits.everyMs - Date.now()),
      );
  }

  async #flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#writing = true;

    const { items, parts } = this.#takeBatch();
    const rejections = await this.#write(items);
    this.#held.items -= items.length;
    this.#held.bytes -= sizeOf(items);

    for (const { parcel, start, end, skipped } of parts) {
      for (const rejection of rejections.filter(({ index }) => index >= start && index < end))
        parcel.rejections.push({ ...rejection, index: rejection.index - start + skipped });
      if (parcel.taken === parcel.items.length) parcel.resolve(parcel.rejections);
    }

    this.#writing = false;
    this.#schedule();
  }

  /** Each part says where in the batch a parcel's items stand, and how many of them earlier batches took. */
  #takeBatch() {
    const { max } = this.#limits;
    const items: string[] = [];
    const parts: { parcel: Parcel; start: number; end: number; skipped: number }[] = [];

    for (const parcel of this.#parcels) {
      if (items.length === max) break;

      const start = items.length;
      const skipped = parcel.taken;
      for (const item of parcel.items.slice(skipped, skipped + max - start)) items.push(item);
      parcel.taken += items.length - start;
      parts.push({ parcel, start, end: items.length, skipped });
    }

    this.#parcels.splice(0, parts.filter(({ parcel }) => parcel.taken === parcel.items.length).length);
    this.#waiting -= items.length;
    return { items, parts };
  }
}

function sizeOf(items: string[]): number {
  return items.reduce((size, item) => size + item.length, 0);
}
