// LZMA's symbols and the probabilities that they are coded under. A symbol is a literal byte, or a copy of
// `length` bytes from `distance + 1` bytes back. When decoding, the values passed in are ignored.
import { EVEN_ODDS, type RangeCoder } from './range-coder.js';

export const SHORTEST_COPY = 2;
export const LONGEST_COPY = 273;
/** The distance of the copy that ends a stream. */
export const END_MARKER = 0xffff_ffff;

export interface Properties {
  literalContextBits: number;
  literalPositionBits: number;
  positionBits: number;
}

const STATES = 12;
const FIRST_STATE_AFTER_COPY = 7;
const LENGTH_TABLE = 2 + 2 * 16 * 8 + 256;

// Where each table lies in the one array of probabilities.
const IS_COPY = 0;
const IS_LONG = IS_COPY + STATES * 16;
const IS_REPEAT = IS_LONG + STATES * 16;
const IS_OLDER = IS_REPEAT + STATES;
const SLOT = IS_OLDER + 3 * STATES;
const NEAR_BITS = SLOT + 4 * 64;
const LOW_BITS = NEAR_BITS + 128;
const NEW_LENGTH = LOW_BITS + 16;
const REPEAT_LENGTH = NEW_LENGTH + LENGTH_TABLE;
const LITERAL = REPEAT_LENGTH + LENGTH_TABLE;

function slotOf(distance: number): number {
  if (distance < 4) return distance;
  const topBit = 31 - Math.clz32(distance);
  return 2 * topBit + ((distance >>> (topBit - 1)) & 1);
}

export class Model {
  readonly odds: Uint16Array;
  /** Sums up the kinds of the last few symbols. */
  state = 0;
  /** The last four distances, the newest first. */
  recent: number[] = [0, 0, 0, 0];
  readonly #coder: RangeCoder;
  readonly #properties: Properties;

  constructor(coder: RangeCoder, properties: Properties) {
    this.#coder = coder;
    this.#properties = properties;
    const literalTables = 1 << (properties.literalContextBits + properties.literalPositionBits);
    this.odds = new Uint16Array(LITERAL + 0x300 * literalTables).fill(EVEN_ODDS);
  }

  get distance(): number {
    return this.recent[0] as number;
  }

  /** Codes which kind of symbol starts at index `at` of the plain data. */
  isCopy(at: number, copy = false): boolean {
    return this.#flag(IS_COPY + this.state * 16 + this.#phase(at), copy);
  }

  literal(data: Uint8Array, at: number, value = 0): number {
    const { literalContextBits, literalPositionBits } = this.#properties;
    const previous = at === 0 ? 0 : (data[at - 1] as number);
    const context =
      ((at & ((1 << literalPositionBits) - 1)) << literalContextBits) + (previous >> (8 - literalContextBits));
    const table = LITERAL + 0x300 * context;
    // After a copy, the byte that would have continued it guides the odds, until the first bit that differs.
    let guided = this.state >= FIRST_STATE_AFTER_COPY;
    const guide = guided ? (data[at - this.distance - 1] as number) : 0;
    let node = 1;
    for (let shift = 7; shift >= 0; shift--) {
      const expected = (guide >> shift) & 1;
      const bit = this.#coder.bit(this.odds, table + (guided ? (1 + expected) << 8 : 0) + node, (value >> shift) & 1);
      guided &&= bit === expected;
      node = 2 * node + bit;
    }
    this.state = this.state < 4 ? 0 : this.state - (this.state < 10 ? 3 : 6);
    return node & 0xff;
  }

  /** Codes a copy. Returns its length, and leaves its distance in `distance`. */
  copy(at: number, length = 0, distance = 0): number {
    const { state, recent } = this;
    const phase = this.#phase(at);
    const afterLiteral = state < FIRST_STATE_AFTER_COPY;
    const knownAge = recent.indexOf(distance);
    if (!this.#flag(IS_REPEAT + state, knownAge !== -1)) {
      const coded = this.#length(NEW_LENGTH, phase, length);
      this.#promote(3, this.#distance(coded, distance));
      this.state = afterLiteral ? 7 : 10;
      return coded;
    }
    let age = 0;
    while (age < 3 && this.#flag(IS_OLDER + age * STATES + state, knownAge > age)) age++;
    if (age === 0 && !this.#flag(IS_LONG + state * 16 + phase, length > 1)) {
      this.state = afterLiteral ? 9 : 11;
      return 1;
    }
    this.#promote(age, recent[age] as number);
    this.state = afterLiteral ? 8 : 11;
    return this.#length(REPEAT_LENGTH, phase, length);
  }

  #promote(age: number, distance: number): void {
    for (let i = age; i > 0; i--) this.recent[i] = this.recent[i - 1] as number;
    this.recent[0] = distance;
  }

  #phase(at: number): number {
    return at & ((1 << this.#properties.positionBits) - 1);
  }

  #flag(index: number, value: boolean): boolean {
    return this.#coder.bit(this.odds, index, value ? 1 : 0) === 1;
  }

  #length(table: number, phase: number, length: number): number {
    const extra = length - SHORTEST_COPY;
    if (!this.#flag(table, extra >= 8)) return SHORTEST_COPY + this.#tree(table + 2 + phase * 8, 3, extra);
    if (!this.#flag(table + 1, extra >= 16))
      return SHORTEST_COPY + 8 + this.#tree(table + 130 + phase * 8, 3, extra - 8);
    return SHORTEST_COPY + 16 + this.#tree(table + 258, 8, extra - 16);
  }

  #distance(length: number, distance: number): number {
    const slot = this.#tree(SLOT + 64 * Math.min(length - SHORTEST_COPY, 3), 6, slotOf(distance));
    if (slot < 4) return slot;
    const bits = (slot >> 1) - 1;
    const base = ((2 | (slot & 1)) << bits) >>> 0;
    if (slot < 14) return base + this.#reverseTree(NEAR_BITS + base - slot, bits, distance);
    let middle = 0;
    for (let shift = bits - 1; shift >= 4; shift--) middle |= this.#coder.plainBit((distance >>> shift) & 1) << shift;
    return base + middle + this.#reverseTree(LOW_BITS, 4, distance);
  }

  #tree(table: number, bits: number, value: number): number {
    let node = 1;
    for (let shift = bits - 1; shift >= 0; shift--) {
      node = 2 * node + this.#coder.bit(this.odds, table + node, (value >> shift) & 1);
    }
    return node - (1 << bits);
  }

  #reverseTree(table: number, bits: number, value: number): number {
    let coded = 0;
    for (let shift = 0, node = 1; shift < bits; shift++) {
      const bit = this.#coder.bit(this.odds, table + node, (value >>> shift) & 1);
      node = 2 * node + bit;
      coded |= bit << shift;
    }
    return coded;
  }
}
