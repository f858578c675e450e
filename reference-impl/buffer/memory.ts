import { constants } from 'node:buffer';
import type { ByteBuffer } from './byte-buffer.js';
import { checkRange } from './cursor.js';
import { allocated, type HeapBuffer } from './heap-buffer.js';

/** Where buffers come from. */
export interface MemoryManager {
  /** A buffer of exactly this capacity, ready for writing. Its bytes are not zeroed. */
  allocate(size: number): HeapBuffer;
  /** A buffer of this capacity with the bytes before `buffer`'s position, ready for more. Takes `buffer` over. */
  reallocate(buffer: ByteBuffer, size: number): HeapBuffer;
}

export function checkSize(size: number): void {
  checkRange('size', size, 0, constants.MAX_LENGTH);
}

export function moveToNew(memory: MemoryManager, buffer: ByteBuffer, size: number): HeapBuffer {
  checkRange('size', size, buffer.position, constants.MAX_LENGTH);
  const written = buffer.toBytes(0, buffer.position);
  const larger = memory.allocate(size).put(written);
  larger.order = buffer.order;
  buffer.tryDispose();
  return larger;
}

/**
 * Leaves memory to the garbage collector, so disposing is optional.
 *
 * @example
 * const header = plainMemory.allocate(4).putUint32(body.remaining).flip();
 */
export const plainMemory: MemoryManager = {
  allocate(size: number): HeapBuffer {
    checkSize(size);
    return allocated(Buffer.allocUnsafe(size), size, null);
  },
  reallocate: (buffer: ByteBuffer, size: number): HeapBuffer => moveToNew(plainMemory, buffer, size),
};
