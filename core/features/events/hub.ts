import type { Bytes } from '../../reply.ts';
import { frameOf, isFor, parseMessage, type Recipient } from './event.ts';
import type { Bus, Subscription } from './port.ts';
import { type EventStream, encode } from './stream.ts';

export interface Subscriber extends Recipient {
  stream: EventStream;
  /** From now on, it gets what is published. Called again after each break of the bus. */
  onReady(): void;
  /** The bus has broken, or another attempt to reach it has failed. */
  onLost(): void;
}

/** Shares one subscription to the bus among subscribers, for as long as there are any. */
export class Hub {
  readonly #bus: Bus;
  readonly #subscribers = new Set<Subscriber>();
  #subscription: Subscription | undefined;
  #ready = false;

  constructor(bus: Bus) {
    this.#bus = bus;
  }

  add(subscriber: Subscriber): void {
    this.#subscribers.add(subscriber);
    if (this.#ready) subscriber.onReady();

    this.#subscription ??= this.#bus.subscribe({
      onMessage: (message) => this.#deliver(message),
      onLost: () => {
        this.#ready = false;
        for (const { onLost } of this.#subscribers) onLost();
      },
      onReady: () => {
        this.#ready = true;
        for (const { onReady } of this.#subscribers) onReady();
      },
    });
  }

  async remove(subscriber: Subscriber): Promise<void> {
    this.#subscribers.delete(subscriber);
    if (this.#subscribers.size > 0) return;

    const subscription = this.#subscription;
    this.#subscription = undefined;
    this.#ready = false;
    await subscription?.close();
  }

  #deliver(message: string): void {
    for (const event of parseMessage(message)) {
      let frame: Bytes | undefined;
      for (const subscriber of this.#subscribers) {
        if (!isFor(event, subscriber)) continue;
        frame ??= encode(frameOf(event.data));
        subscriber.stream.write(frame);
      }
    }
  }
}
