// Each part records where it lies, so the buffers that were added are never moved or changed, only disposed.
import { ByteBuffer } from './byte-buffer.js';
import { ALLOW_DISPOSE, LITTLE_ENDIAN, NO_MARK, READ_ONLY } from './cursor.js';
import { HeapBuffer } from './heap-buffer.js';

/** The composite's indices `start` to `end` are those of `buffer` less `shift`. */
interface Part {
  buffer: HeapBuffer;
  start: number;
  end: number;
  shift: number;
}

/**
 * Several buffers seen as one, with no copying. It takes over the buffers that it is given, and is read-only
 * once any of them is.
 *
 * @example
 * const packet = new CompositeBuffer([body]).prepend(header);
 * packet.getUint32(2); // may straddle header and body
 */
export class CompositeBuffer extends ByteBuffer {
  /** Whether a part that leaves this buffer, or is in it when it is disposed, gets a `tryDispose()`. */
  allowPartsDispose = true;
  #parts: Part[] = [];
  /** The part that was used last: access is mostly in order. */
  #recent = 0;

  constructor(buffers: Iterable<ByteBuffer> = []) {
    super();
    this.pos = 0;
    this.lim = 0;
    this.cap = 0;
    this.marked = NO_MARK;
    this.flags = ALLOW_DISPOSE;
    for (const buffer of buffers) this.append(buffer);
  }

  /** The buffers beneath, in order. */
  get parts(): HeapBuffer[] {
    return this.#parts.map((part) => part.buffer);
  }

  get transient(): boolean {
    return this.#parts.some((part) => part.buffer.transient);
  }

  retain(): this {
    for (const part of this.#parts) {
      if (!part.buffer.transient) continue;
      part.buffer = part.buffer.view(part.start + part.shift, part.end + part.shift).retain();
      part.shift = -part.start;
    }
    return this;
  }

  /** Adds the content of `buffer` at the limit. Whatever lay beyond the limit is given up. */
  append(buffer: ByteBuffer): this {
    const added = this.#adopt(buffer);
    if (this.lim < this.cap) this.narrow(0, this.lim);
    for (const part of added) this.#push(part);
    this.lim = this.cap;
    return this;
  }

  /** Adds the content of `header` at the position, which becomes 0. Whatever lay before it is given up. */
  prepend(header: ByteBuffer): this {
    const added = this.#adopt(header);
    const beyondLimit = this.cap - this.lim;
    this.narrow(this.pos, this.cap);
    this.#arrange([...added, ...this.#parts]);
    return this.place(0, this.cap - beyondLimit);
  }

  /**
   * Puts the content of `replacement` in the place of one of `parts`, which is yours again, and says whether that
   * was found. A position or limit after the part keeps to its byte; one inside it goes to the replacement's start.
   */
  replace(part: HeapBuffer, replacement: ByteBuffer): boolean {
    this.checkLive();
    const index = this.#parts.findIndex(({ buffer }) => buffer === part);
    if (index === -1) return false;
    const { start, end } = this.#parts[index] as Part;
    const growth = replacement.remaining - (end - start);
    const moved = (at: number): number => (at >= end ? at + growth : Math.min(at, start));
    this.#arrange([...this.#parts.slice(0, index), ...this.#adopt(replacement), ...this.#parts.slice(index + 1)]);
    this.place(moved(this.pos), moved(this.lim));
    return true;
  }

  /** Empties this buffer and hands its parts back, undisposed. */
  removeAll(): HeapBuffer[] {
    const { parts } = this;
    this.place(0, 0).#arrange([]);
    return parts;
  }

  /**
   * Shows `visit` the memory of a span, by default the content, a part at a time, to examine or change.
   * It can stop the visit by returning an offset into `bytes`; the result is that byte's index, or else -1.
   */
  bulk(visit: (bytes: Buffer, index: number) => unknown, from: number = this.pos, to: number = this.lim): number {
    let index = from;
    for (const bytes of this.toByteArrays(from, to)) {
      const offset = visit(bytes, index);
      if (typeof offset === 'number' && offset >= 0) return index + offset;
      index += bytes.length;
    }
    return -1;
  }

  /** @internal */
  byteAt(index: number): number {
    const part = this.#partAt(index);
    return part.buffer.byteAt(index + part.shift);
  }

  /** @internal */
  setByteAt(index: number, value: number): void {
    const part = this.#partAt(index);
    part.buffer.setByteAt(index + part.shift, value);
  }

  /** @internal */
  view(from: number, to: number): this {
    const view = new CompositeBuffer(this.#map(from, to, (buffer, start, end) => buffer.view(start, end)));
    view.flags |= this.flags & (LITTLE_ENDIAN | READ_ONLY);
    return view as this;
  }

  /** @internal */
  narrow(from: number, to: number): void {
    const kept: Part[] = [];
    for (const part of this.#parts) {
      part.start = Math.max(part.start, from);
      part.end = Math.min(part.end, to);
      if (part.start < part.end) kept.push(part);
      else if (this.allowPartsDispose) part.buffer.tryDispose();
    }
    this.#arrange(kept);
  }

  /** @internal */
  pieces(from: number, to: number): Buffer[] {
    return this.#map(from, to, (buffer, start, end) => buffer.pieces(start, end)[0] as Buffer);
  }

  /** @internal */
  find(byte: number, from: number, to: number): number {
    for (let at = from; at < to; ) {
      const { buffer, end, shift } = this.#partAt(at);
      const found = buffer.find(byte, at + shift, Math.min(end, to) + shift);
      if (found !== -1) return found - shift;
      at = end;
    }
    return -1;
  }

  /** @internal */
  copyIn(bytes: Uint8Array, at: number): void {
    const pieces = this.pieces(at, at + bytes.length);
    // Writing one piece could overwrite source bytes that a later piece still needs.
    const overlaps = pieces.length > 1 && pieces.some((piece) => piece.buffer === bytes.buffer);
    const source = overlaps ? new Uint8Array(bytes) : bytes;
    let offset = 0;
    for (const piece of pieces) {
      piece.set(source.subarray(offset, offset + piece.length));
      offset += piece.length;
    }
  }

  /** @internal */
  copyOut(target: Uint8Array, offset: number, from: number, to: number): void {
    let at = offset;
    for (const piece of this.pieces(from, to)) at += piece.copy(target, at);
  }

  /** @internal */
  release(): void {
    this.narrow(0, 0);
  }

  #adopt(buffer: ByteBuffer): Part[] {
    this.checkLive();
    buffer.checkLive();
    if (buffer === this) throw new TypeError('A composite buffer cannot hold itself. Add a slice() of it.');
    if (buffer.hasRemaining) this.flags |= buffer.flags & READ_ONLY;
    if (buffer instanceof HeapBuffer && buffer.hasRemaining) {
      return [{ buffer, start: buffer.pos, end: buffer.lim, shift: 0 }];
    }
    const parts = buffer instanceof CompositeBuffer ? buffer.slice().#parts : [];
    buffer.tryDispose();
    return parts;
  }

  #push(part: Part): void {
    const move = this.cap - part.start;
    part.start += move;
    part.end += move;
    part.shift -= move;
    this.#parts.push(part);
    this.cap = part.end;
  }

  #arrange(parts: Part[]): void {
    this.#parts = [];
    this.#recent = 0;
    this.cap = 0;
    for (const part of parts) this.#push(part);
  }

  #map<T>(from: number, to: number, each: (buffer: HeapBuffer, start: number, end: number) => T): T[] {
    const results: T[] = [];
    for (let at = from; at < to; ) {
      const { buffer, end, shift } = this.#partAt(at);
      results.push(each(buffer, at + shift, Math.min(end, to) + shift));
      at = end;
    }
    return results;
  }

  #partAt(index: number): Part {
    let low = 0;
    let high = this.#parts.length - 1;
    for (let guess = this.#recent; ; guess = (low + high) >>> 1) {
      const part = this.#parts[guess] as Part;
      if (index < part.start) high = guess - 1;
      else if (index >= part.end) low = guess + 1;
      else {
        part.buffer.checkLive();
        this.#recent = guess;
        return part;
      }
    }
  }
}
