import { retainMessage } from './messages.js';

/** Reading pauses at this many messages that no `read()` has taken. */
const UNREAD_LIMIT = 16;

/** The messages that came out of the top of a standalone chain, and the `read()` calls that wait for them. */
export class Inbox {
  readonly #messages: unknown[] = [];
  readonly #waiters: { resolve(message: unknown): void; reject(error: Error): void }[] = [];
  #ended: (() => Error) | undefined;

  get full(): boolean {
    return this.#messages.length >= UNREAD_LIMIT;
  }

  get awaited(): boolean {
    return this.#waiters.length > 0;
  }

  put(message: unknown): void {
    const waiter = this.#waiters.shift();
    if (waiter === undefined) this.#messages.push(retainMessage(message));
    else waiter.resolve(retainMessage(message));
  }

  take(): Promise<unknown> {
    if (this.#messages.length > 0) return Promise.resolve(this.#messages.shift());
    if (this.#ended !== undefined) return Promise.reject(this.#ended());
    return new Promise((resolve, reject) => this.#waiters.push({ resolve, reject }));
  }

  /** What has arrived can still be taken. */
  end(error: () => Error): void {
    this.#ended ??= error;
    for (const waiter of this.#waiters.splice(0)) waiter.reject(error());
  }
}
