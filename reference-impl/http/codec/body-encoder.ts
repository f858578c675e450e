import { Buffer } from 'node:buffer';
import { ByteBuffer, HeapBuffer } from '../../buffer/index.js';
import { asByteBuffer, ByteString, type Bytes, type FilterContext } from '../../chain/index.js';
import { dropMessage } from '../../chain/messages.js';
import { UsageError } from '../../errors.js';
import type { HttpHeaders } from '../headers.js';
import { fieldLine } from './field-lines.js';
import { parseLength } from './framing.js';
import { CHUNKED, type HttpContent, type ResponseHead, UNTIL_CLOSE } from './messages.js';
import { latin1Slice } from './syntax.js';

/** A body that the message may not have: what is written for it is dropped. */
export const OMITTED = -3;
/** Content up to this size joins the text around it, so that the message stays in one piece. */
const INLINE_BYTES = 1024;

export function sizeOf(content: Bytes | undefined): number {
  if (content === undefined) return 0;
  if (typeof content === 'string') return Buffer.byteLength(content);
  if (content instanceof ByteBuffer) return content.remaining;
  return content instanceof ByteString ? content.text.length : content.length;
}

export function declaredLength(value: string, earlier: number): number {
  const length = parseLength(value);
  if (length < 0 || earlier >= 0) throw new UsageError('Content-Length must be set once, to a whole number of bytes.');
  return length;
}

export function lengthMismatch(difference: number): UsageError {
  const how = difference > 0 ? 'longer' : 'shorter';
  return new UsageError(
    `The body is ${Math.abs(difference)} bytes ${how} than its Content-Length. Correct the field, or leave it out.`,
  );
}

/**
 * The Content-Length that a final response goes out with, or -1 for none. `declared` is the one that it was given, or
 * -1, and `size` that of its content.
 */
export function lengthToState(head: ResponseHead, declared: number, size: number, omitted: boolean): number {
  const { status, complete, content } = head;
  if (status === 204 || status === 205) return status === 204 ? -1 : 0;
  if (complete && !omitted && declared >= 0 && declared !== size) throw lengthMismatch(size - declared);
  return complete && declared < 0 && status !== 304 && (!omitted || content !== undefined) ? size : declared;
}

/**
 * Makes `before`, `content` and `after` the output of a write pass. The last piece becomes
 * the context's message, and so carries its completion.
 */
export function frame(
  ctx: FilterContext,
  before: string,
  content: Bytes | undefined,
  size: number,
  after: string,
): void {
  if (size === 0) {
    dropMessage(content);
    ctx.message = new ByteString(before + after);
  } else if (typeof content === 'string' && content.length === size) {
    ctx.message = new ByteString(before + content + after);
  } else if (size <= INLINE_BYTES) {
    const buffer = asByteBuffer(content);
    ctx.message = new ByteString(before + asText(buffer) + after);
    buffer.tryDispose();
  } else {
    if (before !== '') ctx.write(new ByteString(before));
    if (after !== '') ctx.write(content, { cloner: ctx.cloner });
    ctx.message = after === '' ? content : new ByteString(after);
  }
}

function asText(buffer: ByteBuffer): string {
  if (!(buffer instanceof HeapBuffer)) return buffer.toString('latin1');
  return latin1Slice(buffer.array, buffer.arrayOffset + buffer.pos, buffer.arrayOffset + buffer.lim);
}

/** Frames the pieces of one body. */
export class BodyEncoder {
  /** Bytes still due, or CHUNKED, UNTIL_CLOSE or OMITTED. */
  #framing: number;

  constructor(framing: number) {
    this.#framing = framing;
  }

  /** Whether a body that is cut short would look complete. */
  get untilClose(): boolean {
    return this.#framing === UNTIL_CLOSE;
  }

  get hasLength(): boolean {
    return this.#framing >= 0;
  }

  /** Lets `send` put out up to `length` bytes by itself, if the body has a length. Returns how many it did. */
  bypass(length: number, send: (length: number) => number): number {
    const sent = this.#framing > 0 ? send(Math.min(length, this.#framing)) : 0;
    this.#framing -= sent;
    return sent;
  }

  encode(ctx: FilterContext, { data, last, trailers }: HttpContent<Bytes>): void {
    const size = this.#framing === OMITTED ? 0 : sizeOf(data);
    if (this.#framing === CHUNKED) {
      const end = last ? `0\r\n${fieldLines(trailers)}\r\n` : '';
      frame(ctx, size > 0 ? `${size.toString(16)}\r\n` : '', data, size, size > 0 ? `\r\n${end}` : end);
      return;
    }
    if (this.#framing >= 0) {
      if (size > this.#framing || (last && size < this.#framing)) throw lengthMismatch(size - this.#framing);
      this.#framing -= size;
    }
    frame(ctx, '', data, size, '');
  }
}

function fieldLines(headers: HttpHeaders | undefined): string {
  let text = '';
  for (const [name, value] of headers ?? []) text += fieldLine(name, value);
  return text;
}
