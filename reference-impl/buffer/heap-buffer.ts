import { ByteBuffer } from './byte-buffer.js';
import { ALLOW_DISPOSE, checkRange, LITTLE_ENDIAN, NO_MARK, READ_ONLY, TRANSIENT } from './cursor.js';
import { BufferOverflowError } from './errors.js';

/** @internal Memory that is shared by a buffer and its views, and has to know when they come and go. */
export interface Lease {
  readonly origin: Error | undefined;
  /** Counts one more view, and returns the flags that the view must have. */
  share(): number;
  release(): void;
}

const NOTHING = Buffer.alloc(0);
/** Up to this many bytes, a loop is quicker than a call into Node.js. */
const SHORT = 48;

/**
 * A buffer over one run of memory.
 *
 * @example
 * const buffer = HeapBuffer.from('GET /');
 * buffer.split(4).toString(); // '/'
 */
export class HeapBuffer extends ByteBuffer {
  /** The memory beneath, for parsers that cannot afford checks. Index `i` is `array[arrayOffset + i]`. */
  declare array: Buffer;
  declare arrayOffset: number;
  /** @internal */ declare lease: Lease | null;

  /** @internal */
  constructor(array: Buffer, offset: number, length: number, flags: number, lease: Lease | null) {
    super();
    this.pos = 0;
    this.lim = length;
    this.cap = length;
    this.marked = NO_MARK;
    this.flags = flags;
    this.array = array;
    this.arrayOffset = offset;
    this.lease = lease;
  }

  /** A buffer over bytes that you own, with no copy. The framework never disposes it, so it can be written often. */
  static wrap(bytes: Uint8Array, offset = 0, length: number = bytes.length - offset): HeapBuffer {
    checkRange('offset', offset, 0, bytes.length);
    checkRange('length', length, 0, bytes.length - offset);
    const array = Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    return new HeapBuffer(array, offset, length, 0, null);
  }

  /** A buffer that holds `text`, encoded. */
  static from(text: string, encoding: BufferEncoding = 'utf8'): HeapBuffer {
    const array = Buffer.from(text, encoding);
    return new HeapBuffer(array, 0, array.length, 0, null);
  }

  /** A transient view of memory that is about to be reused, as a transport makes for each read. Unchecked. */
  static borrow(bytes: Buffer, offset: number, length: number): HeapBuffer {
    return new HeapBuffer(bytes, offset, length, TRANSIENT, null);
  }

  get transient(): boolean {
    return (this.flags & TRANSIENT) !== 0;
  }

  retain(): HeapBuffer {
    if ((this.flags & TRANSIENT) === 0) return this;
    const copy = this.getBytes(this.lim - this.pos, this.pos);
    return new HeapBuffer(copy, 0, copy.length, this.flags & (LITTLE_ENDIAN | READ_ONLY), null);
  }

  /** Copies `header` into the room before the position, and moves the position back to its start. */
  prepend(header: ByteBuffer): this {
    this.checkWritable();
    const bytes = header.toBytes();
    if (bytes.length > this.pos) throw new BufferOverflowError(bytes.length, this.pos);
    this.copyIn(bytes, this.pos - bytes.length);
    header.tryDispose();
    return this.place(this.pos - bytes.length, this.lim);
  }

  override toBytes(from: number = this.pos, to: number = this.lim): Buffer {
    this.checkSpan(from, to);
    const bytes = this.span(from, to);
    return this.flags & READ_ONLY ? Buffer.from(bytes) : bytes;
  }

  override toString(encoding: BufferEncoding = 'utf8', from: number = this.pos, to: number = this.lim): string {
    this.checkSpan(from, to);
    return this.array.toString(encoding, this.arrayOffset + from, this.arrayOffset + to);
  }

  /** @internal */
  byteAt(index: number): number {
    return this.array[this.arrayOffset + index] as number;
  }

  /** @internal */
  setByteAt(index: number, value: number): void {
    this.array[this.arrayOffset + index] = value;
  }

  /** @internal */
  view(from: number, to: number): this {
    const { lease } = this;
    const flags = lease === null ? this.flags : this.flags | lease.share();
    return new HeapBuffer(this.array, this.arrayOffset + from, to - from, flags, lease) as this;
  }

  /** @internal */
  narrow(from: number, to: number): void {
    this.arrayOffset += from;
    this.cap = to - from;
  }

  /** @internal */
  pieces(from: number, to: number): Buffer[] {
    return from === to ? [] : [this.span(from, to)];
  }

  /** @internal */
  find(byte: number, from: number, to: number): number {
    const near = Math.min(to, from + SHORT);
    for (let at = from; at < near; at++) if (this.byteAt(at) === byte) return at;
    if (near >= to || byte !== (byte & 0xff)) return -1;
    const found = this.span(near, to).indexOf(byte);
    return found === -1 ? -1 : near + found;
  }

  /** @internal */
  copyIn(bytes: Uint8Array, at: number): void {
    this.array.set(bytes, this.arrayOffset + at);
  }

  /** @internal */
  copyOut(target: Uint8Array, offset: number, from: number, to: number): void {
    this.array.copy(target, offset, this.arrayOffset + from, this.arrayOffset + to);
  }

  /** @internal */
  release(): void {
    this.array = NOTHING;
    this.arrayOffset = 0;
    this.lease?.release();
  }

  /** @internal */
  override origin(): Error | undefined {
    return this.lease?.origin;
  }

  private span(from: number, to: number): Buffer {
    const { array, arrayOffset } = this;
    return to - from === array.length ? array : array.subarray(arrayOffset + from, arrayOffset + to);
  }
}

/** @internal A buffer over fresh memory, which whoever consumes it may dispose. */
export function allocated(array: Buffer, length: number, lease: Lease | null): HeapBuffer {
  return new HeapBuffer(array, 0, length, ALLOW_DISPOSE, lease);
}
