// All of a reactor's deadlines sit in one binary heap, behind one wake-up of the clock.
// Servers push a deadline back on every read, so that costs one assignment: the heap keeps the
// older, earlier time, and a timer that surfaces too soon is put back under its real deadline.
import type { Clock } from './clock.js';

export interface Expirable {
  expired(): void;
}

/** One deadline, which can be moved and set again. */
export class Timer {
  /** @internal */ deadline = Infinity;
  /** @internal */ queuedFor = Infinity;
  /** @internal */ heapIndex = -1;
  /** @internal */ readonly owner: Expirable;
  readonly #queue: TimerQueue;

  /** @internal */
  constructor(queue: TimerQueue, owner: Expirable) {
    this.#queue = queue;
    this.owner = owner;
  }

  get active(): boolean {
    return this.heapIndex >= 0;
  }

  /** Sets the deadline to a time on the reactor's clock. `Infinity` cancels it. */
  expireAt(time: number): void {
    this.deadline = time;
    if (time === Infinity) this.#queue.remove(this);
    else if (time < this.queuedFor) this.#queue.place(this);
  }

  expireIn(milliseconds: number): void {
    this.expireAt(this.#queue.clock.now() + milliseconds);
  }

  cancel(): void {
    this.expireAt(Infinity);
  }
}

export class TimerQueue {
  readonly clock: Clock;
  readonly #heap: Timer[] = [];
  #wakeTime = Infinity;
  #cancelWake: (() => void) | undefined;

  constructor(clock: Clock) {
    this.clock = clock;
  }

  get size(): number {
    return this.#heap.length;
  }

  place(timer: Timer): void {
    timer.queuedFor = timer.deadline;
    if (timer.heapIndex < 0) timer.heapIndex = this.#heap.push(timer) - 1;
    this.#sift(timer);
    this.#arm();
  }

  remove(timer: Timer): void {
    if (timer.heapIndex < 0) return;
    const last = this.#heap.pop() as Timer;
    if (last !== timer) {
      last.heapIndex = timer.heapIndex;
      this.#sift(last);
    }
    timer.heapIndex = -1;
    timer.queuedFor = Infinity;
    if (this.#heap.length === 0) this.#disarm();
  }

  #arm(): void {
    const first = this.#heap[0];
    if (first === undefined || first.queuedFor >= this.#wakeTime) return;
    this.#disarm();
    this.#wakeTime = first.queuedFor;
    this.#cancelWake = this.clock.wakeAt(first.queuedFor, () => this.#expireDue());
  }

  #disarm(): void {
    this.#cancelWake?.();
    this.#cancelWake = undefined;
    this.#wakeTime = Infinity;
  }

  #expireDue(): void {
    this.#disarm();
    const now = this.clock.now();
    try {
      for (let timer = this.#heap[0]; timer !== undefined && timer.queuedFor <= now; timer = this.#heap[0]) {
        if (timer.deadline > timer.queuedFor) {
          timer.queuedFor = timer.deadline;
          this.#sift(timer);
        } else {
          timer.cancel();
          timer.owner.expired();
        }
      }
    } finally {
      this.#arm();
    }
  }

  #sift(timer: Timer): void {
    const heap = this.#heap;
    const timeAt = (index: number): number => heap[index]?.queuedFor ?? Infinity;
    let index = timer.heapIndex;
    for (;;) {
      const parent = (index - 1) >> 1;
      const child = 2 * index + (timeAt(2 * index + 2) < timeAt(2 * index + 1) ? 2 : 1);
      const rises = index > 0 && timeAt(parent) > timer.queuedFor;
      if (!rises && timeAt(child) >= timer.queuedFor) break;
      const target = rises ? parent : child;
      const displaced = heap[target] as Timer;
      heap[index] = displaced;
      displaced.heapIndex = index;
      index = target;
      heap[index] = timer;
    }
    heap[index] = timer;
    timer.heapIndex = index;
  }
}
