// Numbers are put together from single bytes, so one that straddles the parts of a composite needs no code of its own.
import { Cursor, checkRange, LITTLE_ENDIAN } from './cursor.js';
import { BufferRangeError } from './errors.js';

const scratchBytes = new Uint8Array(8);
const scratch = new DataView(scratchBytes.buffer);

function checkBigRange(value: bigint, least: bigint, most: bigint): void {
  if (value < least || value > most) throw new BufferRangeError('value', value, least, most);
}

/**
 * Typed access, named as in `DataView`. With no `index` a method works at the position and moves it on; with one
 * it leaves the position alone. A value that does not fit its type is refused, not wrapped around.
 */
export abstract class Primitives extends Cursor {
  /** @internal Unchecked. */
  abstract byteAt(index: number): number;
  /** @internal Unchecked. */
  abstract setByteAt(index: number, value: number): void;

  getUint8(index?: number): number {
    return this.byteAt(this.toRead(1, index));
  }

  getInt8(index?: number): number {
    return (this.getUint8(index) << 24) >> 24;
  }

  getUint16(index?: number): number {
    return this.getBits(2, index);
  }

  getInt16(index?: number): number {
    return (this.getBits(2, index) << 16) >> 16;
  }

  getUint32(index?: number): number {
    return this.getBits(4, index) >>> 0;
  }

  getInt32(index?: number): number {
    return this.getBits(4, index);
  }

  getBigUint64(index?: number): bigint {
    return this.load(8, index).getBigUint64(0);
  }

  getBigInt64(index?: number): bigint {
    return this.load(8, index).getBigInt64(0);
  }

  getFloat32(index?: number): number {
    return this.load(4, index).getFloat32(0);
  }

  getFloat64(index?: number): number {
    return this.load(8, index).getFloat64(0);
  }

  putUint8(value: number, index?: number): this {
    checkRange('value', value, 0, 0xff);
    return this.putBits(1, value, index);
  }

  putInt8(value: number, index?: number): this {
    checkRange('value', value, -0x80, 0x7f);
    return this.putBits(1, value, index);
  }

  putUint16(value: number, index?: number): this {
    checkRange('value', value, 0, 0xffff);
    return this.putBits(2, value, index);
  }

  putInt16(value: number, index?: number): this {
    checkRange('value', value, -0x8000, 0x7fff);
    return this.putBits(2, value, index);
  }

  putUint32(value: number, index?: number): this {
    checkRange('value', value, 0, 0xffff_ffff);
    return this.putBits(4, value, index);
  }

  putInt32(value: number, index?: number): this {
    checkRange('value', value, -0x8000_0000, 0x7fff_ffff);
    return this.putBits(4, value, index);
  }

  putBigUint64(value: bigint, index?: number): this {
    checkBigRange(value, 0n, 2n ** 64n - 1n);
    scratch.setBigUint64(0, value);
    return this.store(8, index);
  }

  putBigInt64(value: bigint, index?: number): this {
    checkBigRange(value, -(2n ** 63n), 2n ** 63n - 1n);
    scratch.setBigInt64(0, value);
    return this.store(8, index);
  }

  putFloat32(value: number, index?: number): this {
    scratch.setFloat32(0, value);
    return this.store(4, index);
  }

  putFloat64(value: number, index?: number): this {
    scratch.setFloat64(0, value);
    return this.store(8, index);
  }

  /** The offset of a value's `rank`th byte, counted from the most significant. */
  private offsetOf(rank: number, size: number): number {
    return this.flags & LITTLE_ENDIAN ? size - 1 - rank : rank;
  }

  private getBits(size: number, index: number | undefined): number {
    const at = this.toRead(size, index);
    let bits = 0;
    for (let rank = 0; rank < size; rank++) bits = (bits << 8) | this.byteAt(at + this.offsetOf(rank, size));
    return bits;
  }

  private putBits(size: number, bits: number, index: number | undefined): this {
    const at = this.toWrite(size, index);
    for (let rank = 0; rank < size; rank++) {
      this.setByteAt(at + this.offsetOf(rank, size), bits >> (8 * (size - 1 - rank)));
    }
    return this;
  }

  private load(size: number, index: number | undefined): DataView {
    const at = this.toRead(size, index);
    for (let rank = 0; rank < size; rank++) scratchBytes[rank] = this.byteAt(at + this.offsetOf(rank, size));
    return scratch;
  }

  private store(size: number, index: number | undefined): this {
    const at = this.toWrite(size, index);
    for (let rank = 0; rank < size; rank++) this.setByteAt(at + this.offsetOf(rank, size), scratch.getUint8(rank));
    return this;
  }
}
