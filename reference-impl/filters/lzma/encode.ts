// Greedy matching: at each place, the longest copy among the recent distances and a short hash chain.
import { END_MARKER, LONGEST_COPY, Model, type Properties, SHORTEST_COPY } from './model.js';
import { RangeEncoder } from './range-coder.js';

const USUAL: Properties = { literalContextBits: 3, literalPositionBits: 0, positionBits: 2 };
const USUAL_BYTE = 0x5d;
const HASHED_BYTES = 4;
const CHAIN_DEPTH = 16;

class MatchFinder {
  readonly windowSize: number;
  length = 0;
  distance = 0;
  readonly #data: Buffer;
  readonly #hashShift: number;
  /** By hash, then by place: one more than the last place with that hash, or 0. */
  readonly #heads: Int32Array;
  readonly #chain: Int32Array;
  #indexed = 0;

  constructor(data: Buffer) {
    const bits = Math.min(Math.max(32 - Math.clz32(data.length), 12), 22);
    this.#data = data;
    this.windowSize = 1 << bits;
    this.#hashShift = 32 - (bits - 2);
    this.#heads = new Int32Array(1 << (bits - 2));
    this.#chain = new Int32Array(Math.min(this.windowSize, data.length));
  }

  /** Sets `length` and `distance` to the best copy at `at`. A length under 2 means that there is none. */
  search(at: number, recent: readonly number[]): void {
    this.length = 0;
    for (const distance of recent) if (distance < at) this.#consider(at, distance, this.length + 1);
    if (at + HASHED_BYTES > this.#data.length) return;
    // A new distance costs more to code than a recent one, so it has to do clearly better.
    const toBeat = Math.max(this.length + 2, HASHED_BYTES);
    const mask = this.windowSize - 1;
    for (; this.#indexed <= at; this.#indexed++) {
      const hash = Math.imul(this.#data.readInt32LE(this.#indexed), 0x9e37_79b1) >>> this.#hashShift;
      this.#chain[this.#indexed & mask] = this.#heads[hash] as number;
      this.#heads[hash] = this.#indexed + 1;
    }
    for (let depth = 0, from = at; depth < CHAIN_DEPTH && this.length < LONGEST_COPY; depth++) {
      from = (this.#chain[from & mask] as number) - 1;
      if (from < 0 || at - from >= this.windowSize) return;
      this.#consider(at, at - from - 1, Math.max(toBeat, this.length + 1));
    }
  }

  #consider(at: number, distance: number, least: number): void {
    const data = this.#data;
    const most = Math.min(LONGEST_COPY, data.length - at);
    let length = 0;
    while (length < most && data[at + length] === data[at + length - distance - 1]) length++;
    if (length < least) return;
    this.length = length;
    this.distance = distance;
  }
}

/** One whole stream: properties, dictionary size, the data and the end marker. */
export function encodeLzma(data: Buffer): Buffer {
  const finder = new MatchFinder(data);
  const header = Buffer.alloc(5, USUAL_BYTE);
  header.writeUInt32LE(finder.windowSize, 1);
  const coder = new RangeEncoder(header);
  const model = new Model(coder, USUAL);
  for (let at = 0; at < data.length; ) {
    finder.search(at, model.recent);
    if (model.isCopy(at, finder.length >= SHORTEST_COPY)) at += model.copy(at, finder.length, finder.distance);
    else model.literal(data, at, data[at++]);
  }
  model.isCopy(data.length, true);
  model.copy(data.length, SHORTEST_COPY, END_MARKER);
  return coder.finish();
}
