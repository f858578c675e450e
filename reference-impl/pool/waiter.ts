import type { Reactor, Timer } from '../reactor/index.js';
import { PoolTimeoutError } from './errors.js';
import type { Cacheable, Lease } from './lease.js';

/** A caller of `acquire`, who gets exactly one answer. */
export class Waiter<Held extends Cacheable> {
  readonly ticket: number;
  readonly fresh: boolean;
  readonly lease: Promise<Lease<Held>>;
  readonly #signal: AbortSignal | undefined;
  readonly #onAnswer: () => void;
  readonly #onAbort = (): void => this.reject(this.#signal?.reason);
  #promise: { resolve(lease: Lease<Held>): void; reject(error: unknown): void } | undefined;
  #timer: Timer | undefined;

  constructor(ticket: number, fresh: boolean, signal: AbortSignal | undefined, onAnswer: () => void) {
    this.ticket = ticket;
    this.fresh = fresh;
    this.#signal = signal;
    this.#onAnswer = onAnswer;
    this.lease = new Promise((resolve, reject) => {
      this.#promise = { resolve, reject };
    });
    signal?.addEventListener('abort', this.#onAbort);
  }

  giveUpIn(reactor: Reactor, milliseconds: number): void {
    this.#timer = reactor.schedule(milliseconds, () =>
      this.reject(new PoolTimeoutError('The wait for a free connection', 'waitTimeoutMs', milliseconds)),
    );
  }

  stopTimer(): void {
    this.#timer?.cancel();
  }

  /** False if the caller has gone. */
  resolve(lease: Lease<Held>): boolean {
    this.#promise?.resolve(lease);
    return this.#finish();
  }

  reject(error: unknown): void {
    this.#promise?.reject(error);
    this.#finish();
  }

  #finish(): boolean {
    if (this.#promise === undefined) return false;
    this.#promise = undefined;
    this.#signal?.removeEventListener('abort', this.#onAbort);
    this.#onAnswer();
    return true;
  }
}
