// The arithmetic coder beneath LZMA. Encoder and decoder have one interface: a call is given the value to encode
// and returns the value that was coded, so the model is written once for both directions.
export const EVEN_ODDS = 1024;
const ODDS_BITS = 11;
const ADAPT_BITS = 5;
const SMALLEST_RANGE = 1 << 24;

export interface RangeCoder {
  /** One bit, under the adaptive probability `odds[index]`. */
  bit(odds: Uint16Array, index: number, value: number): number;
  /** One bit that is as likely 0 as 1. */
  plainBit(value: number): number;
}

function adapted(odds: number, bit: number): number {
  return bit === 0 ? odds + ((2 * EVEN_ODDS - odds) >> ADAPT_BITS) : odds - (odds >> ADAPT_BITS);
}

export class RangeEncoder implements RangeCoder {
  #output: Buffer;
  #length: number;
  #low = 0;
  #range = 0xffff_ffff;

  /** The coded bytes follow `header` and a zero byte. */
  constructor(header: Buffer) {
    this.#output = Buffer.concat([header], header.length + 256);
    this.#length = header.length + 1;
  }

  bit(odds: Uint16Array, index: number, value: number): number {
    const bound = (this.#range >>> ODDS_BITS) * (odds[index] as number);
    odds[index] = adapted(odds[index] as number, value);
    return this.#narrow(bound, this.#range - bound, value);
  }

  plainBit(value: number): number {
    return this.#narrow(this.#range >>> 1, this.#range >>> 1, value);
  }

  finish(): Buffer {
    for (let i = 0; i < 4; i++) this.#emit();
    return this.#output.subarray(0, this.#length);
  }

  #narrow(zeroRange: number, oneRange: number, value: number): number {
    if (value !== 0) this.#low += zeroRange;
    this.#range = value === 0 ? zeroRange : oneRange;
    if (this.#range < SMALLEST_RANGE) {
      this.#range *= 256;
      this.#emit();
    }
    return value;
  }

  #emit(): void {
    if (this.#length === this.#output.length) this.#output = Buffer.concat([this.#output], 2 * this.#length);
    const output = this.#output;
    if (this.#low > 0xffff_ffff) {
      // The carry runs back through the bytes that are already out.
      let at = this.#length - 1;
      while (output[at] === 0xff) output[at--] = 0;
      output[at] = (output[at] as number) + 1;
    }
    output[this.#length++] = this.#low >>> 24;
    this.#low = (this.#low << 8) >>> 0;
  }
}

export class RangeDecoder implements RangeCoder {
  input: Uint8Array = new Uint8Array(0);
  /** Passes the end of `input` when the decoder runs short. */
  at = 0;
  #code: number;
  #range = 0xffff_ffff;
  /** Since the last checkpoint: pairs of an index and its former odds. */
  #changes: number[] | undefined;

  constructor(code: number) {
    this.#code = code;
  }

  /** Whether a stream could end here. */
  get settled(): boolean {
    return this.#code === 0;
  }

  /** Starts to record changes to `odds`, and returns a function that undoes all that follows. */
  checkpoint(odds: Uint16Array): () => void {
    const [at, code, range] = [this.at, this.#code, this.#range];
    const changes: number[] = [];
    this.#changes = changes;
    return (): void => {
      for (let i = changes.length - 2; i >= 0; i -= 2) odds[changes[i] as number] = changes[i + 1] as number;
      [this.at, this.#code, this.#range] = [at, code, range];
      this.#changes = undefined;
    };
  }

  bit(odds: Uint16Array, index: number): number {
    const before = odds[index] as number;
    const bound = (this.#range >>> ODDS_BITS) * before;
    const bit = this.#narrow(bound, this.#range - bound);
    this.#changes?.push(index, before);
    odds[index] = adapted(before, bit);
    return bit;
  }

  plainBit(): number {
    return this.#narrow(this.#range >>> 1, this.#range >>> 1);
  }

  #narrow(zeroRange: number, oneRange: number): number {
    const bit = this.#code < zeroRange ? 0 : 1;
    if (bit === 1) this.#code -= zeroRange;
    this.#range = bit === 0 ? zeroRange : oneRange;
    if (this.#range < SMALLEST_RANGE) {
      this.#range *= 256;
      this.#code = ((this.#code << 8) | (this.input[this.at++] ?? 0)) >>> 0;
    }
    return bit;
  }
}
