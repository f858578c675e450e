import type { ByteBuffer, HeapBuffer, MemoryManager } from '../buffer/index.js';
import type { Completion } from '../chain/index.js';

/** Small writes that wait share buffers of this size, so a million of them cost no more than their bytes. */
const SHARED_SIZE = 16 * 1024;

interface Entry {
  readonly buffer: ByteBuffer;
  /** The same buffer, when it is the queue's own and may have room for more. */
  readonly own: HeapBuffer | undefined;
  from: number;
  to: number;
  readonly completions: Completion[];
}

/** The output that a channel has not taken yet, in order, with the completions that wait for it. */
export class WaitingBytes {
  readonly #memory: MemoryManager;
  readonly #entries: Entry[] = [];

  constructor(memory: MemoryManager) {
    this.#memory = memory;
  }

  get empty(): boolean {
    return this.#entries.length === 0;
  }

  /** Keeps the buffer itself, less its first `skip` bytes, and disposes of it when it has been sent. */
  adopt(buffer: ByteBuffer, skip: number): void {
    this.#entries.push({ buffer, own: undefined, from: buffer.position + skip, to: buffer.limit, completions: [] });
  }

  copy(bytes: Buffer): void {
    let tail = this.#entries.at(-1);
    if (tail?.own === undefined || tail.own.capacity - tail.to < bytes.length) {
      const own = this.#memory.allocate(Math.max(bytes.length, SHARED_SIZE));
      tail = { buffer: own, own, from: 0, to: 0, completions: [] };
      this.#entries.push(tail);
    }
    tail.own?.put(bytes);
    tail.to += bytes.length;
  }

  /** Has `completion` wait for everything that is here now. */
  completeLast(completion: Completion): void {
    this.#entries.at(-1)?.completions.push(completion);
  }

  /** Views of the first `limit` bytes, or of all if there are fewer. */
  peek(limit: number): Buffer[] {
    const parts: Buffer[] = [];
    let room = limit;
    for (const { buffer, from, to } of this.#entries) {
      const length = Math.min(to - from, room);
      for (const part of buffer.toByteArrays(from, from + length)) parts.push(part);
      room -= length;
      if (room === 0) break;
    }
    return parts;
  }

  /** Drops the first `bytes`, and returns the completions that waited for no more than those. */
  consume(bytes: number): Completion[] {
    let left = bytes;
    let finished = 0;
    for (const entry of this.#entries) {
      const length = Math.min(entry.to - entry.from, left);
      entry.from += length;
      left -= length;
      if (entry.from < entry.to) break;
      entry.buffer.tryDispose();
      finished++;
    }
    return this.#entries.splice(0, finished).flatMap((entry) => entry.completions);
  }
}
