// The position, limit and mark that every buffer has. Disposing sets them all to zero, so the range checks
// that are needed anyway also catch use after dispose.
import {
  BufferDisposedError,
  BufferOverflowError,
  BufferRangeError,
  BufferUnderflowError,
  InvalidMarkError,
  ReadOnlyBufferError,
} from './errors.js';

export type ByteOrder = 'big-endian' | 'little-endian';

export const LITTLE_ENDIAN = 1;
export const READ_ONLY = 2;
export const TRANSIENT = 4;
export const ALLOW_DISPOSE = 8;
export const DISPOSED = 16;
export const NO_MARK = -1;

export function checkRange(what: string, value: number, least: number, most: number): void {
  if (!(value >= least && value <= most && Number.isInteger(value))) {
    throw new BufferRangeError(what, value, least, most);
  }
}

export abstract class Cursor {
  // Declared here and assigned by each concrete class: field initialisers would make construction several times dearer.
  /** @internal */ declare pos: number;
  /** @internal */ declare lim: number;
  /** @internal */ declare cap: number;
  /** @internal */ declare marked: number;
  /** @internal */ declare flags: number;

  /** The index of the next byte to read or write. Moving it to before the mark discards the mark. */
  get position(): number {
    return this.pos;
  }

  set position(position: number) {
    this.check('position', position, 0, this.lim);
    this.pos = position;
    if (this.marked > position) this.marked = NO_MARK;
  }

  /** The index of the first byte that may not be read or written. Lowering it pulls the position along. */
  get limit(): number {
    return this.lim;
  }

  set limit(limit: number) {
    this.check('limit', limit, 0, this.cap);
    this.lim = limit;
    if (this.pos > limit) this.pos = limit;
    if (this.marked > limit) this.marked = NO_MARK;
  }

  get capacity(): number {
    return this.cap;
  }

  /** The number of bytes from the position to the limit. */
  get remaining(): number {
    return this.lim - this.pos;
  }

  get hasRemaining(): boolean {
    return this.lim > this.pos;
  }

  /** Big-endian at first. Views and copies start with their source's order. */
  get order(): ByteOrder {
    return this.flags & LITTLE_ENDIAN ? 'little-endian' : 'big-endian';
  }

  set order(order: ByteOrder) {
    if (order !== 'big-endian' && order !== 'little-endian') {
      throw new TypeError(`The byte order must be 'big-endian' or 'little-endian', not '${order}'.`);
    }
    this.setFlag(LITTLE_ENDIAN, order === 'little-endian');
  }

  get readOnly(): boolean {
    return (this.flags & READ_ONLY) !== 0;
  }

  get disposed(): boolean {
    return (this.flags & DISPOSED) !== 0;
  }

  /** Remembers the position, for `reset()`. */
  mark(): this {
    this.checkLive();
    this.marked = this.pos;
    return this;
  }

  /** Goes back to the mark, which stays set. */
  reset(): this {
    this.checkLive();
    if (this.marked === NO_MARK) throw new InvalidMarkError();
    this.pos = this.marked;
    return this;
  }

  /** Makes the whole capacity ready for writing. The content is not erased. */
  clear(): this {
    return this.place(0, this.cap);
  }

  /** Makes what has been written ready for reading. */
  flip(): this {
    return this.place(0, this.pos);
  }

  /** Goes back to the start, keeping the limit. */
  rewind(): this {
    return this.place(0, this.lim);
  }

  /** Moves the position on by `length` bytes. */
  skip(length: number): this {
    this.check('length', length, 0, Number.MAX_SAFE_INTEGER);
    this.toRead(length, undefined);
    return this;
  }

  /** @internal */
  place(position: number, limit: number): this {
    this.checkLive();
    this.pos = position;
    this.lim = limit;
    this.marked = NO_MARK;
    return this;
  }

  /** @internal Where `size` bytes are to be read: at `index`, or else at the position, which moves past them. */
  toRead(size: number, index: number | undefined): number {
    if (index !== undefined) {
      this.check('index', index, 0, this.lim - size);
      return index;
    }
    const at = this.pos;
    if (size > this.lim - at) {
      this.checkLive();
      throw new BufferUnderflowError(size, this.lim - at);
    }
    this.pos = at + size;
    return at;
  }

  /** @internal As `toRead`, for writing. */
  toWrite(size: number, index: number | undefined): number {
    this.checkWritable();
    if (index === undefined && size > this.lim - this.pos) throw new BufferOverflowError(size, this.lim - this.pos);
    return this.toRead(size, index);
  }

  /** @internal */
  check(what: string, value: number, least: number, most: number): void {
    this.checkLive();
    checkRange(what, value, least, most);
  }

  /** @internal */
  checkSpan(from: number, to: number): void {
    this.check('end', to, 0, this.cap);
    checkRange('start', from, 0, to);
  }

  /** @internal */
  checkLive(): void {
    if (this.flags & DISPOSED) throw new BufferDisposedError(this.origin());
  }

  /** @internal */
  checkWritable(): void {
    this.checkLive();
    if (this.flags & READ_ONLY) throw new ReadOnlyBufferError();
  }

  /** @internal */
  setFlag(flag: number, on: boolean): void {
    this.flags = on ? this.flags | flag : this.flags & ~flag;
  }

  /** @internal Where the memory was allocated, if that was recorded. */
  origin(): Error | undefined {
    return undefined;
  }
}
