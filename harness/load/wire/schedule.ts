/** Absorbs the rounding in `duration × rate`, which would otherwise add or drop a request at a window's edge. */
const EPSILON = 1e-6;

export interface ScheduleOptions {
  readonly rate: number;
  readonly phase: number;
  /** When the measured window opens. */
  readonly start: number;
  readonly warmupMs: number;
  readonly durationMs: number;
}

/**
 * The planned starts of an open loop. Requests are numbered from 0 at the window's start, below 0 in the warm-up.
 * The backlog is the gap between two numbers, so overload takes no memory.
 */
export class Schedule {
  readonly #gap: number;
  readonly #origin: number;
  readonly #start: number;
  readonly #count: number;
  #next: number;

  constructor({ rate, phase, start, warmupMs, durationMs }: ScheduleOptions) {
    this.#gap = 1000 / rate;
    this.#start = start;
    this.#origin = start + phase * this.#gap;
    this.#next = Math.ceil(-warmupMs / this.#gap - phase - EPSILON);
    this.#count = Math.ceil(durationMs / this.#gap - phase - EPSILON);
  }

  get exhausted(): boolean {
    return this.#next >= this.#count;
  }

  /** The planned start of the oldest request not yet taken. */
  get nextStart(): number {
    return this.#origin + this.#next * this.#gap;
  }

  /** How many requests should have started by now and have not been taken. */
  due(now: number): number {
    // What the warm-up left unsent is dropped, or a cold start would weigh on the measurement.
    if (this.#next < 0 && now >= this.#start) this.#next = 0;
    return Math.max(0, Math.min(Math.floor((now - this.#origin) / this.#gap) + 1, this.#count) - this.#next);
  }

  /** Takes the oldest requests, and gives the planned start of the last of them. */
  take(count: number): number {
    this.#next += count;
    return this.#origin + (this.#next - 1) * this.#gap;
  }
}
