// Decodes the type system (AMQP 1.0 §1.6). No size or count is believed: each is checked against the bytes at hand.
import { isUtf8 } from 'node:buffer';
import { AmqpError } from '../errors.js';

export const MAX_DEPTH = 32;
/** An array of nulls takes no bytes for each element, so values are counted too: one for each byte, and this many. */
const SPARE_VALUES = 256;

export class Described {
  readonly descriptor: unknown;
  readonly value: unknown;

  constructor(descriptor: unknown, value: unknown) {
    this.descriptor = descriptor;
    this.value = value;
  }
}

export function undecodable(description: string): AmqpError {
  return new AmqpError('amqp:decode-error', description);
}

function narrowed(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

function mapOf(items: unknown[]): unknown {
  if (items.length % 2 !== 0) throw undecodable('A map has a key without a value.');
  const entries = Array.from({ length: items.length / 2 }, (_, i) => [items[2 * i], items[2 * i + 1]] as const);
  return entries.every(([key]) => typeof key === 'string') ? Object.fromEntries(entries) : new Map(entries);
}

/** Nothing that it returns shares memory with the input. */
export class Reader {
  position: number;
  readonly #bytes: Buffer;
  #end: number;
  #valuesLeft: number;

  constructor(bytes: Buffer, start = 0) {
    this.#bytes = bytes;
    this.position = start;
    this.#end = bytes.length;
    this.#valuesLeft = bytes.length + SPARE_VALUES;
  }

  read(depth = 0): unknown {
    if (depth > MAX_DEPTH) throw undecodable(`Values are nested more than ${MAX_DEPTH} deep.`);
    const code = this.#unsigned(1);
    return code === 0 ? new Described(this.read(depth + 1), this.read(depth + 1)) : this.#value(code, depth);
  }

  #value(code: number, depth: number): unknown {
    if (--this.#valuesLeft < 0) throw undecodable('An array has far more elements than bytes.');
    const bytes = this.#bytes;
    // Among the types that have a size, this bit tells a size of four bytes from a size of one.
    const width = code & 0x10 ? 4 : 1;
    // biome-ignore format: a table
    switch (code) {
      case 0x40: return null;
      case 0x41: return true;
      case 0x42: return false;
      case 0x56: return this.#unsigned(1) !== 0;
      case 0x43: case 0x44: return 0;
      case 0x45: return [];
      case 0x50: case 0x52: case 0x53: return this.#unsigned(1);
      case 0x60: return this.#unsigned(2);
      case 0x70: return this.#unsigned(4);
      case 0x80: return narrowed(bytes.readBigUInt64BE(this.#take(8)));
      case 0x51: case 0x54: case 0x55: return bytes.readInt8(this.#take(1));
      case 0x61: return bytes.readInt16BE(this.#take(2));
      case 0x71: return bytes.readInt32BE(this.#take(4));
      case 0x81: return narrowed(bytes.readBigInt64BE(this.#take(8)));
      case 0x72: return bytes.readFloatBE(this.#take(4));
      case 0x82: return bytes.readDoubleBE(this.#take(8));
      case 0x74: return Buffer.from(this.#slice(4));
      case 0x84: return Buffer.from(this.#slice(8));
      case 0x94: return Buffer.from(this.#slice(16));
      case 0x73: return this.#character();
      case 0x83: return new Date(Number(bytes.readBigInt64BE(this.#take(8))));
      case 0x98: return this.#slice(16).toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
      case 0xa0: case 0xb0: return Buffer.from(this.#slice(this.#unsigned(width)));
      case 0xa1: case 0xb1: case 0xa3: case 0xb3: return this.#text(this.#unsigned(width));
      case 0xc0: case 0xd0: return this.#items(width, depth + 1, false);
      case 0xc1: case 0xd1: return mapOf(this.#items(width, depth + 1, false));
      case 0xe0: case 0xf0: return this.#items(width, depth + 1, true);
      default: throw undecodable(`There is no type with the code 0x${code.toString(16)}.`);
    }
  }

  #items(width: number, depth: number, isArray: boolean): unknown[] {
    if (depth > MAX_DEPTH) throw undecodable(`Values are nested more than ${MAX_DEPTH} deep.`);
    const outerEnd = this.#end;
    const start = this.#take(this.#unsigned(width));
    this.#end = this.position;
    this.position = start;
    const count = this.#unsigned(width);
    const next = isArray && count > 0 ? this.#elementReader(depth) : undefined;
    const items: unknown[] = [];
    while (items.length < count) items.push(next ? next() : this.read(depth));
    if (count > 0 && this.position < this.#end) throw undecodable('A size covers more bytes than its elements take.');
    this.position = this.#end;
    this.#end = outerEnd;
    return items;
  }

  /** The elements of an array share one constructor. */
  #elementReader(depth: number): () => unknown {
    const code = this.#unsigned(1);
    if (code !== 0) return () => this.#value(code, depth);
    const descriptor = this.read(depth + 1);
    const next = this.#elementReader(depth + 1);
    return () => {
      this.#valuesLeft--;
      return new Described(descriptor, next());
    };
  }

  #character(): string {
    const point = this.#unsigned(4);
    if (point > 0x10ffff) throw undecodable('A char lies outside Unicode.');
    return String.fromCodePoint(point);
  }

  #text(length: number): string {
    const bytes = this.#slice(length);
    if (!isUtf8(bytes)) throw undecodable('A string is not UTF-8.');
    return bytes.toString();
  }

  #unsigned(width: number): number {
    const at = this.#take(width);
    return width === 1 ? (this.#bytes[at] as number) : this.#bytes.readUIntBE(at, width);
  }

  #slice(length: number): Buffer {
    return this.#bytes.subarray(this.#take(length), this.position);
  }

  #take(length: number): number {
    if (length > this.#end - this.position) throw undecodable('A value runs past the end of what holds it.');
    this.position += length;
    return this.position - length;
  }
}
