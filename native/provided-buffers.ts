import { libc } from './libc.js';
import { ReadArea } from './read-area.js';
import type { Ring } from './ring.js';

const REGISTER_BUFFER_RING = 22;
const ENTRY_WORDS = 4;
/** In 16-bit words. The queue's tail lies in the unused end of its first entry. */
const [ID_AT, TAIL_AT] = [6, 7];

export const RING_READ_BYTES: number = 8 * 1024;
/** A cache line more than a buffer, or the starts of all would compete for the same few lines. */
const SPACING = RING_READ_BYTES + 64;

/** The buffers that the system picks from when it reads through a ring. */
export class ProvidedBuffers {
  /** Buffer 0 is not provided: every read is handed on in that one. */
  readonly #area: ReadArea;
  readonly #words: Int32Array;
  readonly #halfWords: Uint16Array;
  readonly #count: number;
  #tail = 0;

  /** `count` is a power of two. They must not be used once the ring is closed. */
  static register(ring: Ring, count: number): ProvidedBuffers | undefined {
    const queue = ring.allocate(count * ENTRY_WORDS);
    if (queue.length === 0) return undefined;
    const registration = BigUint64Array.of(libc.addressOf(queue), BigInt(count), 0n, 0n, 0n);
    return ring.register(REGISTER_BUFFER_RING, registration) ? new ProvidedBuffers(queue, count) : undefined;
  }

  private constructor(queue: Int32Array, count: number) {
    this.#area = new ReadArea((count + 1) * SPACING);
    this.#words = queue;
    this.#halfWords = new Uint16Array(queue.buffer);
    this.#count = count;
    for (let id = 1; id <= count; id++) this.#provide(id);
  }

  /** Gives memory that starts with the first `length` bytes of this buffer, which the system may then fill again. */
  take(id: number, length: number): Buffer {
    const { bytes } = this.#area;
    if (length > 0) bytes.copyWithin(0, id * SPACING, id * SPACING + length);
    this.#provide(id);
    return bytes;
  }

  #provide(id: number): void {
    const address = this.#area.addressOf(id * SPACING, RING_READ_BYTES);
    const at = (this.#tail & (this.#count - 1)) * ENTRY_WORDS;
    this.#words[at] = address;
    this.#words[at + 1] = address / 2 ** 32;
    this.#words[at + 2] = RING_READ_BYTES;
    this.#halfWords[2 * at + ID_AT] = id;
    this.#tail = (this.#tail + 1) & 0xffff;
    this.#halfWords[TAIL_AT] = this.#tail;
  }
}
