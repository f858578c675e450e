import type { LatencySummary, Outcome } from '../../../reports/schema/loads.js';
import { Histogram, type SparseHistogram } from './histogram.js';

export type FailedOutcome = Exclude<Outcome, 'ok'>;
export type Failure = { outcome: FailedOutcome; detail: string; count: number };

const ZERO = {
  /** Measured requests that ended well, in the window or after it. */
  ok: 0,
  /** Ok responses that ended inside the window: the throughput. */
  completed: 0,
  sent: 0,
  /** Sent late although a connection was free: the generator's fault. */
  late: 0,
  /** Sent late for want of a free connection. */
  queued: 0,
  bytesReceived: 0,
  bytesSent: 0,
  warmupFailures: 0,
  /** Connections that could not be opened while others carried the requests. */
  connectFailures: 0,
  /** Connections replaced because the server closes after each response without saying so. */
  silentCloses: 0,
  idleLost: 0,
};
export type Counts = typeof ZERO;
export const COUNTS = Object.keys(ZERO) as (keyof Counts)[];

/** Causes beyond this many are counted under their outcome alone. */
export const MAX_CAUSES = 24;
export const MAX_DETAIL_LENGTH = 200;

/** What happened in one second of a window, as plain data. The last slice also holds what ended after the window. */
export interface Slice {
  index: number;
  seconds: number;
  /** The share of the time that the busiest generator was at work. */
  busy: number;
  counts: Counts;
  failures: Failure[];
  latency: SparseHistogram;
  firstByte: SparseHistogram;
}

/** A sum of counts and histograms, over seconds, generators or both. */
export class Tally {
  readonly counts: Counts = { ...ZERO };
  readonly latency = new Histogram();
  readonly firstByte = new Histogram();
  readonly #failures = new Map<string, Failure>();

  get failed(): number {
    return this.failures.reduce((sum, { count }) => sum + count, 0);
  }

  /** Commonest first. */
  get failures(): Failure[] {
    return [...this.#failures.values()].map((failure) => ({ ...failure })).sort((a, b) => b.count - a.count);
  }

  fail(outcome: FailedOutcome, cause: string, count: number): void {
    const hasRoom = this.#failures.size < MAX_CAUSES || this.#failures.has(outcome + cause);
    const detail = hasRoom ? cause.slice(0, MAX_DETAIL_LENGTH) : 'other causes';
    const known = this.#failures.get(outcome + detail);
    if (known) known.count += count;
    else this.#failures.set(outcome + detail, { outcome, detail, count });
  }

  add(slice: Slice): void {
    for (const name of COUNTS) this.counts[name] += slice.counts[name];
    for (const { outcome, detail, count } of slice.failures) this.fail(outcome, detail, count);
    this.latency.add(slice.latency);
    this.firstByte.add(slice.firstByte);
  }

  /** Gives up the contents and starts again from nothing. */
  take(index: number, seconds: number, busy: number): Slice {
    const slice = {
      index,
      seconds,
      busy,
      counts: { ...this.counts },
      failures: this.failures,
      latency: this.latency.toSparse(),
      firstByte: this.firstByte.toSparse(),
    };
    Object.assign(this.counts, ZERO);
    this.#failures.clear();
    this.latency.clear();
    this.firstByte.clear();
    return slice;
  }

  /** Time-outs alone make no latency: with no ok response it is unknown. */
  latencyAt(percent: number): number | null {
    return this.counts.ok === 0 ? null : this.latency.percentile(percent);
  }

  latencySummary(): LatencySummary {
    return this.counts.ok === 0 ? { p50: null, p90: null, p99: null, p999: null, max: null } : this.latency.summary();
  }
}
