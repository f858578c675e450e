// Encodes the type system (AMQP 1.0 §1.6).
import { UsageError } from '../../errors.js';
import { Described, MAX_DEPTH } from './reader.js';

/**
 * Bytes, one character each, as in a `ByteString`. They join and compare cheaply, and a small message kept in this
 * form takes its own size, where a small Buffer would pin a whole slab.
 */
export type Octets = string;

export const NULL: Octets = '\x40';
const octets = String.fromCharCode;
const scratch = Buffer.alloc(8);

export const uint16 = (n: number): Octets => octets((n >>> 8) & 255, n & 255);
export const uint32 = (n: number): Octets => octets(n >>> 24, (n >>> 16) & 255, (n >>> 8) & 255, n & 255);
const utf8 = (text: string): Octets => Buffer.from(text).toString('latin1');

function int64(n: bigint): Octets {
  scratch.writeBigUInt64BE(BigInt.asUintN(64, n));
  return scratch.toString('latin1');
}

function sized(code: number, content: Octets): Octets {
  return (content.length < 256 ? octets(code, content.length) : octets(code | 0x10) + uint32(content.length)) + content;
}

export function compound(code: number, count: number, content: Octets): Octets {
  if (content.length < 255) return octets(code, content.length + 1, count) + content;
  return octets(code | 0x10) + uint32(content.length + 4) + uint32(count) + content;
}

export const described = (code: number, value: Octets): Octets => octets(0, 0x53, code) + value;

export const encode = {
  boolean: (flag: boolean): Octets => (flag ? '\x41' : '\x42'),
  ubyte: (n: number): Octets => octets(0x50, n),
  ushort: (n: number): Octets => `\x60${uint16(n)}`,
  uint: (n: number): Octets => (n === 0 ? '\x43' : n < 256 ? octets(0x52, n) : `\x70${uint32(n)}`),
  ulong: (n: number | bigint): Octets => `\x80${int64(BigInt(n))}`,
  binary: (bytes: Octets): Octets => sized(0xa0, bytes),
  string: (text: string): Octets => sized(0xa1, utf8(text)),
  symbol: (text: string): Octets => sized(0xa3, utf8(text)),
  symbols: (names: readonly string[]): Octets =>
    compound(0xe0, names.length, `\xb3${names.map((name) => uint32(utf8(name).length) + utf8(name)).join('')}`),
  any: (value: unknown): Octets => encodeValue(value, 0),
};

function encodeNumber(n: number | bigint): Octets {
  if (typeof n === 'number' && (!Number.isSafeInteger(n) || Object.is(n, -0))) {
    scratch.writeDoubleBE(n);
    return `\x82${scratch.toString('latin1')}`;
  }
  if (n < -(2n ** 63n) || n >= 2n ** 64n) throw new UsageError(`${n} does not fit in 64 bits. Send it as a string.`);
  return n < 2n ** 63n ? `\x81${int64(BigInt(n))}` : encode.ulong(n);
}

/** Picks the AMQP type from the JavaScript one. */
function encodeValue(value: unknown, depth: number): Octets {
  if (value === null || value === undefined) return NULL;
  if (typeof value === 'boolean') return encode.boolean(value);
  if (typeof value === 'string') return encode.string(value);
  if (typeof value === 'number' || typeof value === 'bigint') return encodeNumber(value);
  if (value instanceof Uint8Array) return encode.binary(Buffer.from(value).toString('latin1'));
  if (value instanceof Date && !Number.isNaN(value.getTime())) return `\x83${int64(BigInt(value.getTime()))}`;
  // The section that holds the value takes up one level.
  if (depth >= MAX_DEPTH - 1) throw new UsageError(`A value holds itself, or is nested ${MAX_DEPTH} deep. Flatten it.`);
  const all = (items: readonly unknown[]): Octets => Array.from(items, (item) => encodeValue(item, depth + 1)).join('');
  if (value instanceof Described) {
    const { descriptor } = value;
    const name = typeof descriptor === 'string' ? encode.symbol(descriptor) : encode.ulong(descriptor as number);
    return `\0${name}${all([value.value])}`;
  }
  if (Array.isArray(value)) return compound(0xc0, value.length, all(value));
  const isPlain = [Object.prototype, null].includes(Object.getPrototypeOf(value));
  if (!isPlain && !(value instanceof Map)) {
    throw new UsageError(`AMQP has no type for this ${value.constructor?.name}. Convert it to plain data.`);
  }
  const items = (value instanceof Map ? [...value] : Object.entries(value)).flat();
  return compound(0xc1, items.length, all(items));
}
