import { type Slice, Tally } from './tally.js';

/** Joins the slices of several generators or agents into one series, as soon as each second is complete. */
export class SliceMerger {
  readonly #waiting: Slice[][];
  readonly #open: boolean[];
  readonly #emit: (slice: Slice) => void;
  readonly #sum = new Tally();

  constructor(sources: number, emit: (slice: Slice) => void) {
    this.#waiting = Array.from({ length: sources }, () => []);
    this.#open = this.#waiting.map(() => true);
    this.#emit = emit;
  }

  /** Each source gives its slices in order, from the first. */
  add(source: number, slice: Slice): void {
    if (!this.#open[source]) return;
    this.#waiting[source]?.push(slice);
    this.#flush();
  }

  /** The source will give no more, so nothing waits for it. What it gave is kept. */
  close(source: number): void {
    this.#open[source] = false;
    this.#flush();
  }

  #flush(): void {
    while (this.#waiting.every((slices, source) => slices.length > 0 || !this.#open[source])) {
      const parts = this.#waiting.flatMap((slices) => slices.shift() ?? []);
      if (parts.length === 0) return;
      for (const part of parts) this.#sum.add(part);
      const largest = (field: 'index' | 'seconds' | 'busy'): number => Math.max(...parts.map((part) => part[field]));
      this.#emit(this.#sum.take(largest('index'), largest('seconds'), largest('busy')));
    }
  }
}
