import { endianness } from 'node:os';
import type { ByteOrder } from '../buffer/index.js';

/** Any typed array. */
export type NumberArray = ArrayBufferView & { readonly BYTES_PER_ELEMENT: number };

const NATIVE: ByteOrder = endianness() === 'LE' ? 'little-endian' : 'big-endian';

export function bytesOf(array: NumberArray): Buffer {
  return Buffer.from(array.buffer, array.byteOffset, array.byteLength);
}

/** Converts elements of `size` bytes, in place, between this machine's byte order and `order`. */
export function reorder(bytes: Buffer, size: number, order: ByteOrder): Buffer {
  if (size === 1 || order === NATIVE) return bytes;
  if (size === 2) return bytes.swap16();
  return size === 4 ? bytes.swap32() : bytes.swap64();
}
