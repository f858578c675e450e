import { WriteQueueFullError } from './errors.js';
import type { LaneOwner } from './lane.js';
import { dropMessage } from './messages.js';
import type { Completion, WriteOptions } from './writing.js';

/** A connection's back-pressure: whether it takes another write, and who waits until it does. */
export class WriteBudget {
  limit: number;
  /** Bytes that filters hold back. They count as queued. */
  reserved = 0;
  full = false;
  /** No write will be taken again. */
  ended = false;
  readonly #connection: LaneOwner;
  #waiters: Completion[] | undefined;

  constructor(connection: LaneOwner, limit: number) {
    this.#connection = connection;
    this.limit = limit;
  }

  get available(): boolean {
    return !this.full && !this.ended;
  }

  admit(message: unknown, options: WriteOptions | undefined): boolean {
    if (!this.ended && (!this.full || options?.ignoreLimit)) return true;
    this.#refuse(message, options);
    return false;
  }

  #refuse(message: unknown, options: WriteOptions | undefined): void {
    if (this.ended) {
      dropMessage(message);
      options?.completion?.(this.#connection.closedError());
      return;
    }
    const error = new WriteQueueFullError(this.#connection.queuedBytes, this.limit);
    if (options?.completion === undefined) throw error;
    options.completion(error);
  }

  whenAvailable(listener: Completion): void {
    if (this.ended) listener(this.#connection.closedError());
    else if (!this.full) listener();
    else this.#waiters = [...(this.#waiters ?? []), listener];
  }

  /** Call it when the queue or the limit has changed. */
  recount(): void {
    const connection = this.#connection;
    const full = connection.queuedBytes >= this.limit;
    if (full !== this.full && connection.closeReason === undefined) this.#become(full);
  }

  #become(full: boolean): void {
    const connection = this.#connection;
    this.full = full;
    for (const probe of connection.settings.probes) probe[full ? 'onQueueFull' : 'onQueueDrained']?.(connection);
    // A waiter may fill the queue again; those behind it then go on waiting.
    while (!this.full && this.#waiters?.length) connection.guard(this.#waiters.shift() as Completion);
    if (this.full) connection.updateReading();
    else connection.inbound.drain();
  }

  failWaiters(): void {
    const connection = this.#connection;
    for (const waiter of this.#waiters?.splice(0) ?? []) connection.guard(() => waiter(connection.closedError()));
  }
}
