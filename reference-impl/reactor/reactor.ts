import { type Clock, systemClock } from './clock.js';
import { type Channel, Selectable, type SelectableHandler } from './selectable.js';
import { type Expirable, Timer, TimerQueue } from './timers.js';

/**
 * Owns selectables and deadlines. libuv does the polling, so there is no loop to run.
 *
 * @example
 * const reactor = new Reactor();
 * const timer = reactor.schedule(1000, () => console.log('a second has passed'));
 * timer.cancel();
 */
export class Reactor {
  readonly #timers: TimerQueue;
  readonly #selectables = new Set<Selectable>();

  constructor({ clock = systemClock }: { clock?: Clock } = {}) {
    this.#timers = new TimerQueue(clock);
  }

  /** The time in milliseconds, on the scale that deadlines use. */
  get now(): number {
    return this.#timers.clock.now();
  }

  get selectableCount(): number {
    return this.#selectables.size;
  }

  get timerCount(): number {
    return this.#timers.size;
  }

  selectable(handler: SelectableHandler = {}, channel?: Channel): Selectable {
    const selectable = new Selectable(this, handler);
    this.#selectables.add(selectable);
    selectable.channel = channel;
    return selectable;
  }

  /** A timer with no deadline yet, which calls `owner.expired()` each time that one passes. */
  timer(owner: Expirable): Timer {
    return new Timer(this.#timers, owner);
  }

  schedule(delayMs: number, task: () => void): Timer {
    const timer = this.timer({ expired: task });
    timer.expireIn(delayMs);
    return timer;
  }

  /** Releases every selectable, then frees it. */
  stop(): void {
    for (const selectable of [...this.#selectables]) {
      selectable.release();
      selectable.terminate();
    }
  }

  /** @internal */
  holds(selectable: Selectable): boolean {
    return this.#selectables.has(selectable);
  }

  /** @internal */
  forget(selectable: Selectable): void {
    this.#selectables.delete(selectable);
  }
}

/** The reactor of this thread, used wherever none is given. */
export const defaultReactor: Reactor = new Reactor();
