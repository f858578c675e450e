import type { Selectable, SelectableEvent } from './selectable.js';

export interface CollectedEvent {
  readonly type: SelectableEvent;
  readonly selectable: Selectable;
  readonly error?: Error;
}

/**
 * Holds the events of any number of selectables, for a program that takes them at its own pace.
 *
 * @example
 * selectable.collector = collector;
 * const { type } = await collector.next();
 */
export class Collector {
  readonly #events: CollectedEvent[] = [];
  readonly #waiters: ((event: CollectedEvent) => void)[] = [];

  get size(): number {
    return this.#events.length;
  }

  /** A repeat of the newest event is dropped: it says nothing new. */
  put(event: CollectedEvent): void {
    const waiter = this.#waiters.shift();
    const newest = this.#events.at(-1);
    if (waiter !== undefined) waiter(event);
    else if (newest?.type !== event.type || newest.selectable !== event.selectable || event.error !== newest.error) {
      this.#events.push(event);
    }
  }

  peek(): CollectedEvent | undefined {
    return this.#events[0];
  }

  pop(): CollectedEvent | undefined {
    return this.#events.shift();
  }

  /** The oldest event, waiting for one if need be. */
  next(): Promise<CollectedEvent> {
    const event = this.pop();
    return event ? Promise.resolve(event) : new Promise((resolve) => this.#waiters.push(resolve));
  }
}
