// Node's timers are good to a millisecond at best, which would be added to every latency timed from a planned start.
// So a timer covers only most of a long wait, and the rest is slept on a futex, in short naps while a response is due.
// A generator with a core of its own turns the event loop in place of those naps, which is finer still. On a shared
// core that would keep the target from running, and add milliseconds.
import { performance } from 'node:perf_hooks';

const TIMER_MARGIN_MS = 2;
/** How long before a planned start a nap ends, since a thread wakes late; and the shortest wait worth a nap. */
const NAPS = { ownCore: { marginMs: 0.15, fromMs: 0.2 }, shared: { marginMs: 0.09, fromMs: 0.03 } };
/** The system rounds this up to about 0.05 ms. */
const SHORTEST_NAP_MS = 0.001;

const sleeper = new Int32Array(new SharedArrayBuffer(4));

export interface Paced {
  /** Sends what is due. Returns the next planned start, or undefined while only a response can free the way. */
  step(now: number): number | undefined;
  /** For how long the thread may be deaf to the network without spoiling a time. */
  tolerableNap(): number;
  /** Changes whenever any work is done. */
  activity(): number;
}

/** Calls `step` at each planned start, to within tens of microseconds. */
export class Pacer {
  /** Time spent napping and turning the loop in vain, which the event loop takes for work. */
  idleTime = 0;
  readonly #paced: Paced;
  readonly #ownCore: boolean;
  #timer: NodeJS.Timeout | undefined;
  #immediate: NodeJS.Immediate | undefined;
  #turnedAt = 0;
  #activity = -1;
  #stopped = false;
  #blocked = false;

  constructor(paced: Paced, ownCore: boolean) {
    this.#ownCore = ownCore;
    this.#paced = paced;
  }

  start(): void {
    this.#run();
  }

  /** The way is free again. */
  unblock(): void {
    if (!this.#blocked || this.#stopped) return;
    this.#blocked = false;
    clearTimeout(this.#timer);
    this.#immediate = setImmediate(this.#run);
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
    clearImmediate(this.#immediate);
  }

  #napFor(wait: number): number {
    const { marginMs, fromMs } = this.#ownCore ? NAPS.ownCore : NAPS.shared;
    const tolerable = this.#paced.tolerableNap();
    if (wait < fromMs || (this.#ownCore && tolerable < fromMs)) return 0;
    return Math.max(SHORTEST_NAP_MS, Math.min(wait - marginMs, tolerable));
  }

  readonly #run = (): void => {
    const paced = this.#paced;
    const woke = performance.now();
    if (paced.activity() === this.#activity) this.idleTime += woke - this.#turnedAt;
    this.#activity = -1;
    this.#blocked = false;
    const next = paced.step(woke);
    if (this.#stopped) return;
    const now = performance.now();
    this.#blocked = next === undefined;
    if (next === undefined || next - now > TIMER_MARGIN_MS + 1) {
      this.#timer = setTimeout(this.#run, next === undefined ? 1 : Math.min(1000, next - now - TIMER_MARGIN_MS));
      return;
    }
    const nap = this.#napFor(next - now);
    this.#turnedAt = now;
    if (nap > 0) {
      Atomics.wait(sleeper, 0, 0, nap);
      this.#turnedAt = performance.now();
      this.idleTime += this.#turnedAt - now;
    }
    this.#activity = paced.activity();
    this.#immediate = setImmediate(this.#run);
  };
}
