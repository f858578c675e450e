// A request is measured when it starts inside the window, however late it ends, so the tail keeps the slowest ones.
// Throughput counts only what ends inside the window, so a backlog that clears afterwards cannot raise it.
import { type Counts, type FailedOutcome, type Slice, Tally } from './tally.js';

export interface RecorderOptions {
  /** The measured window, in milliseconds on the caller's clock. */
  readonly start: number;
  readonly end: number;
  readonly openLoop: boolean;
  /** The generator's idle milliseconds so far. */
  readonly idleTime: () => number;
  readonly emit: (slice: Slice) => void;
}

/** Turns the ends of requests into one slice a second. It reads no clock: callers pass the time. */
export class Recorder {
  readonly start: number;
  readonly end: number;
  /** The shortest latency of an ok response so far, warm-up included. 0 before the first. */
  quickest = 0;
  readonly #options: RecorderOptions;
  readonly #tally = new Tally();
  readonly counts: Counts = this.#tally.counts;
  readonly #lastIndex: number;
  /** -1 during the warm-up. */
  #index = -1;
  #boundary: number;
  #idleBefore = 0;
  #busySince = 0;
  #busy = 0;

  constructor(options: RecorderOptions) {
    this.#options = options;
    this.start = options.start;
    this.end = options.end;
    this.#boundary = options.start;
    this.#lastIndex = Math.ceil((options.end - options.start) / 1000 - 1e-6) - 1;
  }

  /** Brings the current slice up to this time, and says whether it is inside the window. */
  measuring(now: number): boolean {
    while (now >= this.#boundary) this.#crossBoundary(now);
    return now >= this.start && now < this.end;
  }

  ok(startedAt: number, firstByteAt: number, now: number): void {
    if (this.measuring(now)) this.counts.completed++;
    if (now - startedAt < this.quickest || this.quickest === 0) this.quickest = now - startedAt;
    if (startedAt < this.start) return;
    this.counts.ok++;
    this.#tally.latency.record(now - startedAt);
    this.#tally.firstByte.record(firstByteAt - startedAt);
  }

  fail(outcome: FailedOutcome, detail: string, startedAt: number, now: number, count = 1): void {
    this.measuring(now);
    // In a closed loop, a request that hangs from the warm-up on has kept its connection from the whole window.
    const blockedWindow = outcome === 'timeout' && !this.#options.openLoop && now >= this.start;
    if (startedAt < this.start && !blockedWindow) {
      this.counts.warmupFailures += count;
      return;
    }
    this.#tally.fail(outcome, detail, count);
    // Left out, the slowest requests would improve the percentiles. Quick failures would too, if let in.
    if (outcome === 'timeout') this.#tally.latency.record(now - startedAt, count);
  }

  /** Planned requests that found no connection in all the time that they could wait. */
  expire(startedAt: number, now: number, count: number): void {
    this.fail('never-sent', 'no connection was free within the time-out', startedAt, now, count);
    if (startedAt >= this.start) this.#tally.latency.record(now - startedAt, count);
  }

  /** Emits the last slice, which is short if the window was cut off. */
  finish(now: number): void {
    if (this.measuring(now)) this.#noteBusy(now);
    if (this.#index >= 0) this.#emit(Math.min(now, this.end));
  }

  #crossBoundary(now: number): void {
    this.#noteBusy(now);
    if (this.#index === this.#lastIndex) {
      this.#boundary = Number.POSITIVE_INFINITY;
      return;
    }
    if (this.#index >= 0) this.#emit(this.#boundary);
    this.#index++;
    this.#boundary = this.#index === this.#lastIndex ? this.end : this.start + (this.#index + 1) * 1000;
  }

  #noteBusy(now: number): void {
    const idle = this.#options.idleTime();
    const elapsed = now - this.#busySince;
    if (elapsed > 0) this.#busy = Math.min(1, Math.max(0, 1 - (idle - this.#idleBefore) / elapsed));
    this.#idleBefore = idle;
    this.#busySince = now;
  }

  #emit(until: number): void {
    const seconds = Math.round((until - this.start - this.#index * 1000) * 1000) / 1e6;
    this.#options.emit(this.#tally.take(this.#index, seconds, this.#busy));
  }
}
