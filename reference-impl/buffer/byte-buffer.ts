// Everything that plain and composite buffers share, written once on a few unchecked steps that each supplies.
import { ALLOW_DISPOSE, DISPOSED, NO_MARK, READ_ONLY } from './cursor.js';
import { hexDump } from './hex-dump.js';
import { Primitives } from './primitives.js';

/**
 * Bytes with a position, a limit and a capacity. The bytes from position to limit are its content.
 *
 * @example
 * const buffer = plainMemory.allocate(6).putUint16(4).putString('ping').flip();
 * buffer.getString(buffer.getUint16()); // 'ping'
 */
export abstract class ByteBuffer extends Primitives {
  /** Whether the bytes lie in the thread's shared read buffer, and so are valid only until the read pass returns. */
  abstract get transient(): boolean;

  /** A buffer with this content that is safe to keep: this one, unless it is transient. Use the result in its place. */
  abstract retain(): ByteBuffer;

  /** Puts the content of `header` in front of this buffer's content, and takes `header` over. */
  abstract prepend(header: ByteBuffer): this;

  /** @internal A new buffer over the same memory. */
  abstract view(from: number, to: number): this;
  /** @internal Gives up the memory outside the span. The caller sets position and limit. */
  abstract narrow(from: number, to: number): void;
  /** @internal The span's memory itself, with no empty piece. */
  abstract pieces(from: number, to: number): Buffer[];
  /** @internal */
  abstract find(byte: number, from: number, to: number): number;
  /** @internal */
  abstract copyIn(bytes: Uint8Array, at: number): void;
  /** @internal */
  abstract copyOut(target: Uint8Array, offset: number, from: number, to: number): void;
  /** @internal */
  abstract release(): void;

  /** Whether `tryDispose()` disposes. Clear it to keep a buffer that you hand to a connection or a composite. */
  get allowDispose(): boolean {
    return (this.flags & ALLOW_DISPOSE) !== 0;
  }

  set allowDispose(allow: boolean) {
    this.setFlag(ALLOW_DISPOSE, allow);
  }

  /** Ends this buffer's use. Pooled memory goes back once every view of it is disposed too. Harmless to repeat. */
  dispose(): void {
    if (this.flags & DISPOSED) return;
    this.release();
    this.flags |= DISPOSED;
    this.pos = this.lim = this.cap = 0;
    this.marked = NO_MARK;
  }

  /** Disposes the buffer if `allowDispose` is set, and says whether it is. */
  tryDispose(): boolean {
    if ((this.flags & ALLOW_DISPOSE) === 0) return false;
    this.dispose();
    return true;
  }

  /** A view of a span, by default the content, with its own position, limit and mark. */
  slice(from: number = this.pos, to: number = this.lim): this {
    this.checkSpan(from, to);
    return this.view(from, to);
  }

  /** A view of the next `length` bytes. The position moves past them. */
  getSlice(length: number): this {
    const at = this.pos;
    this.skip(length);
    return this.view(at, at + length);
  }

  /** A view of the whole buffer that starts with the same position, limit and mark. */
  duplicate(): this {
    const twin = this.slice(0, this.cap).place(this.pos, this.lim);
    twin.marked = this.marked;
    return twin;
  }

  /** A duplicate that refuses writes, and still sees those made through this buffer. */
  asReadOnly(): this {
    const twin = this.duplicate();
    twin.flags |= READ_ONLY;
    return twin;
  }

  /** Keeps the bytes before `index` and returns the rest, without copying. Position and limit are divided too. */
  split(index: number): this {
    this.check('index', index, 0, this.cap);
    const { pos, lim } = this;
    const tail = this.view(index, this.cap).place(Math.max(pos - index, 0), Math.max(lim - index, 0));
    this.narrow(0, index);
    this.place(Math.min(pos, index), Math.min(lim, index));
    return tail;
  }

  /** Flips the buffer and gives up the capacity that was not written. */
  trim(): this {
    return this.flip().shrink();
  }

  /** Gives up everything but the content, which then starts at 0. */
  shrink(): this {
    this.checkLive();
    this.narrow(this.pos, this.lim);
    return this.clear();
  }

  /** Moves the content to the start, and makes the room after it ready for writing. */
  compact(): this {
    this.checkWritable();
    const content = this.toBytes();
    this.copyIn(content, 0);
    return this.place(content.length, this.cap);
  }

  /** A copy of the next `length` bytes, or of those at `index`. */
  getBytes(length: number = this.remaining, index?: number): Buffer {
    this.check('length', length, 0, Number.MAX_SAFE_INTEGER);
    const at = this.toRead(length, index);
    const copy = Buffer.allocUnsafe(length);
    this.copyOut(copy, 0, at, at + length);
    return copy;
  }

  /** Fills `target` with the next bytes, or with those at `index`. */
  getInto(target: Uint8Array, index?: number): this {
    this.checkLive();
    const at = this.toRead(target.length, index);
    this.copyOut(target, 0, at, at + target.length);
    return this;
  }

  /** Decodes the next `length` bytes. */
  getString(length: number = this.remaining, encoding: BufferEncoding = 'utf8'): string {
    const at = this.pos;
    this.skip(length);
    return this.toString(encoding, at, at + length);
  }

  /** Copies bytes in. A source that is a `ByteBuffer` gives its content, and its position moves to its limit. */
  put(source: Uint8Array | ByteBuffer, index?: number): this {
    if (source === this) throw new TypeError('A buffer cannot be put into itself. Put a slice() of it.');
    const bytes = source instanceof ByteBuffer ? source.toBytes() : source;
    this.copyIn(bytes, this.toWrite(bytes.length, index));
    if (source instanceof ByteBuffer) source.pos = source.lim;
    return this;
  }

  putString(text: string, encoding: BufferEncoding = 'utf8'): this {
    return this.put(Buffer.from(text, encoding));
  }

  /** A span, by default the content, as one Node.js buffer: a view where it can be, else (or if read-only) a copy. */
  toBytes(from: number = this.pos, to: number = this.lim): Buffer {
    const pieces = this.toByteArrays(from, to);
    return pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces);
  }

  /** A span, by default the content, as views for a gathering write. A read-only buffer gives copies. */
  toByteArrays(from: number = this.pos, to: number = this.lim): Buffer[] {
    this.checkSpan(from, to);
    const pieces = this.pieces(from, to);
    return this.flags & READ_ONLY ? pieces.map((piece) => Buffer.from(piece)) : pieces;
  }

  /** Decodes a span, by default the content. The position does not move. */
  override toString(encoding: BufferEncoding = 'utf8', from: number = this.pos, to: number = this.lim): string {
    return this.toBytes(from, to).toString(encoding);
  }

  /** Shows a span, by default the content, in rows of 16 bytes. */
  hexDump(from: number = this.pos, to: number = this.lim): string {
    return hexDump(this.toBytes(from, to), from);
  }

  /** The index of the first byte, run of bytes or UTF-8 text that matches between `from` and the limit, or -1. */
  indexOf(sought: number | string | Uint8Array, from: number = this.pos): number {
    this.check('start', from, 0, this.lim);
    if (typeof sought === 'number') return this.find(sought, from, this.lim);
    const bytes = typeof sought === 'string' ? Buffer.from(sought) : sought;
    const first = bytes[0];
    if (first === undefined) return from;
    const end = this.lim - bytes.length + 1;
    for (let at = this.find(first, from, end); at !== -1; at = this.find(first, at + 1, end)) {
      let matched = 1;
      while (matched < bytes.length && this.byteAt(at + matched) === bytes[matched]) matched++;
      if (matched === bytes.length) return at;
    }
    return -1;
  }

  /** Orders two contents as `Buffer.compare` does: -1, 0 or 1. */
  compare(other: ByteBuffer | Uint8Array): number {
    return this.toBytes().compare(other instanceof ByteBuffer ? other.toBytes() : other);
  }

  /** Whether two contents are the same, wherever they lie. */
  equals(other: ByteBuffer | Uint8Array): boolean {
    return this.compare(other) === 0;
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    const state = this.disposed ? 'disposed' : `position=${this.pos} limit=${this.lim} capacity=${this.cap}`;
    return `<${this.constructor.name} ${state}>`;
  }
}
