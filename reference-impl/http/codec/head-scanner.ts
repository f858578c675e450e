// Finds the parts of a message head, looking at each byte once. Each state is a tight loop over one class
// of bytes, and can stop at the end of a read and go on with the next. Only offsets are noted on the way,
// and only a head that spans reads is copied. Once complete it becomes one string, and its parts slices of that.
import { appendBuffers, HeapBuffer } from '../../buffer/index.js';
import { HttpError } from '../errors.js';
import { HttpHeaders } from '../headers.js';
import type { HttpLimits } from './limits.js';
import * as syntax from './syntax.js';

// The compiler folds a module's own constants into the loops below, but not imported ones.
const { BYTE_CLASSES, COLON, CR, FIELD_VALUE, LF, SPACE, TAB, TARGET, TARGET_SYNTAX, TOKEN, latin1Slice } = syntax;

const BEFORE_REQUEST = 0;
const BLANK_LINE_LF = 1;
const METHOD = 2;
const REQUEST_TARGET = 3;
const START_LINE_REST = 4;
const LINE_LF = 5;
const FIELD_START = 6;
const FIELD_NAME = 7;
const FIELD_REST = 8;
const FINAL_LF = 9;

const FIRST_STATES = { request: BEFORE_REQUEST, response: START_LINE_REST, trailers: FIELD_START };
const MAX_METHOD_BYTES = 64;
const MAX_BLANK_LINES = 64;
const NOTHING = Buffer.alloc(0);

/** A head as it was found. `bytes` may be borrowed, so it must be read at once. */
export interface ScannedHead {
  readonly bytes: Buffer;
  /** Where the head starts in `bytes`. The other offsets count from there, and hold for `text` too. */
  readonly start: number;
  readonly text: string;
  readonly methodEnd: number;
  readonly targetEnd: number;
  readonly lineEnd: number;
  /** The target has no query and no escape. */
  readonly plainTarget: boolean;
  readonly headers: HttpHeaders;
}

export class HeadScanner {
  readonly #firstState: number;
  readonly #limits: HttpLimits;
  #state: number;
  /** The part of the head that came in earlier reads. */
  #held: HeapBuffer | undefined;
  #blankLines = 0;
  #methodEnd = 0;
  #targetEnd = 0;
  #lineEnd = 0;
  #plainTarget = true;
  /** For each field, the offsets of its colon and of its line's CR. */
  readonly #marks: number[] = [];
  #markCount = 0;

  constructor(kind: keyof typeof FIRST_STATES, limits: HttpLimits) {
    this.#firstState = FIRST_STATES[kind];
    this.#state = this.#firstState;
    this.#limits = limits;
  }

  /** Whether part of a head has arrived. Blank lines before a request do not count. */
  get started(): boolean {
    return this.#held !== undefined;
  }

  /** Consumes `buffer` up to the end of the head, and returns the head if that was reached. */
  scan(buffer: HeapBuffer): ScannedHead | undefined {
    const bytes = buffer.array;
    const end = buffer.arrayOffset + buffer.lim;
    if (this.#state <= BLANK_LINE_LF) this.#skipBlankLines(buffer);
    const start = buffer.arrayOffset + buffer.pos;
    // What to subtract from a place in `bytes` to get its offset in the head.
    const origin = start - (this.#held?.remaining ?? 0);
    let state = this.#state;
    let at = start;
    while (at < end) {
      if (state === LINE_LF || state === FINAL_LF) {
        // RFC 9112 §2.2
        if (bytes[at++] !== LF) throw new HttpError(400, 'A CR is not followed by LF.');
        if (state === FINAL_LF) return this.#complete(buffer, start, at);
        state = FIELD_START;
      } else if (state === FIELD_START) {
        if (bytes[at] === COLON) throw new HttpError(400, 'A field has no name.');
        state = bytes[at] === CR ? FINAL_LF : FIELD_NAME;
        if (state === FINAL_LF) at++;
      } else {
        const allowed =
          state === METHOD || state === FIELD_NAME ? TOKEN : state === REQUEST_TARGET ? TARGET : FIELD_VALUE;
        let seen = 0;
        for (; at < end; at++) {
          const classes = BYTE_CLASSES[bytes[at] as number] as number;
          if ((classes & allowed) === 0) break;
          seen |= classes;
        }
        if (state === REQUEST_TARGET && (seen & TARGET_SYNTAX) !== 0) this.#plainTarget = false;
        this.#checkSize(state, at - origin);
        if (at < end) state = this.#endPart(state, bytes[at] as number, at++ - origin);
      }
    }
    this.#state = state;
    if (end > start) this.#hold(buffer, start, end);
    return undefined;
  }

  /** Whether the request that `scan` has just refused in `buffer` is a HEAD, whose answer may have no body. */
  refusedHeadRequest(buffer: HeapBuffer | undefined): boolean {
    const startOf = (part: HeapBuffer | undefined): Buffer => part?.toBytes().subarray(0, 5) ?? NOTHING;
    return Buffer.concat([startOf(this.#held), startOf(buffer)]).toString('latin1', 0, 5) === 'HEAD ';
  }

  /** `byte`, at `offset`, is the first that does not belong to the part. Returns the next state. */
  #endPart(state: number, byte: number, offset: number): number {
    if (state === FIELD_REST && byte === CR) {
      this.#marks[this.#markCount++] = offset;
      return LINE_LF;
    }
    if (state === FIELD_NAME && byte === COLON) {
      if (this.#markCount >= 2 * this.#limits.maxHeaderCount) throw this.#tooLarge('maxHeaderCount', 'fields');
      this.#marks[this.#markCount++] = offset;
      return FIELD_REST;
    }
    if (state === METHOD && byte === SPACE && offset > 0) this.#methodEnd = offset;
    else if (state === REQUEST_TARGET && byte === SPACE) this.#targetEnd = offset;
    else if (state === START_LINE_REST && byte === CR) this.#lineEnd = offset;
    else throw new HttpError(400, FAULTS[state] as string);
    return state + 1;
  }

  #checkSize(state: number, offset: number): void {
    const limits = this.#limits;
    if (state >= FIELD_NAME) {
      if (offset - this.#lineEnd > limits.maxHeaderBytes) throw this.#tooLarge('maxHeaderBytes', 'bytes of fields');
    } else if (state === METHOD && offset > MAX_METHOD_BYTES) {
      // RFC 9112 §3
      throw new HttpError(501, 'The method is longer than any that is known.');
    } else if (offset > limits.maxLineBytes) {
      throw new HttpError(414, `The first line is longer than ${limits.maxLineBytes} bytes (maxLineBytes).`);
    }
  }

  #hold(buffer: HeapBuffer, from: number, to: number): HeapBuffer {
    const part = HeapBuffer.borrow(buffer.array, from, to - from);
    buffer.pos = to - buffer.arrayOffset;
    this.#held = this.#held === undefined ? part.retain() : (appendBuffers(this.#held, part) as HeapBuffer);
    return this.#held;
  }

  #complete(buffer: HeapBuffer, from: number, to: number): ScannedHead {
    const whole = this.#held === undefined ? undefined : this.#hold(buffer, from, to);
    const bytes = whole === undefined ? buffer.array : whole.array;
    const start = whole === undefined ? from : whole.arrayOffset + whole.pos;
    const text = latin1Slice(bytes, start, whole === undefined ? to : start + whole.remaining);
    const headers = HttpHeaders.trusted(this.#sliceFields(bytes, start, text));
    const lineEnd = this.#lineEnd;
    const plainTarget = this.#plainTarget;
    this.#plainTarget = true;
    buffer.pos = to - buffer.arrayOffset;
    this.#held = undefined;
    this.#lineEnd = 0;
    this.#markCount = 0;
    this.#blankLines = 0;
    this.#state = this.#firstState;
    return {
      bytes,
      start,
      text,
      methodEnd: this.#methodEnd,
      targetEnd: this.#targetEnd,
      lineEnd,
      plainTarget,
      headers,
    };
  }

  #sliceFields(bytes: Buffer, start: number, text: string): string[] {
    const marks = this.#marks;
    const fields = new Array<string>(this.#markCount);
    let lineStart = this.#firstState === FIELD_START ? 0 : this.#lineEnd + 2;
    for (let index = 0; index < fields.length; index += 2) {
      const colon = marks[index] as number;
      const lineEnd = marks[index + 1] as number;
      let from = colon + 1;
      let to = lineEnd;
      while (from < to && (bytes[start + from] === SPACE || bytes[start + from] === TAB)) from++;
      while (to > from && (bytes[start + to - 1] === SPACE || bytes[start + to - 1] === TAB)) to--;
      fields[index] = text.slice(lineStart, colon);
      fields[index + 1] = text.slice(from, to);
      lineStart = lineEnd + 2;
    }
    return fields;
  }

  /** RFC 9112 §2.2. Moves the buffer's position to the start of the request. */
  #skipBlankLines(buffer: HeapBuffer): void {
    for (; buffer.pos < buffer.lim; buffer.pos++) {
      const byte = buffer.array[buffer.arrayOffset + buffer.pos];
      if (this.#state === BEFORE_REQUEST) {
        this.#state = byte === CR ? BLANK_LINE_LF : METHOD;
        if (byte !== CR) return;
      } else if (byte !== LF) throw new HttpError(400, 'A CR is not followed by LF.');
      else if (++this.#blankLines > MAX_BLANK_LINES)
        throw new HttpError(400, 'Too many blank lines precede the request.');
      else this.#state = BEFORE_REQUEST;
    }
  }

  #tooLarge(option: keyof HttpLimits, unit: string): HttpError {
    return new HttpError(431, `The message has more than ${this.#limits[option]} ${unit} (${option}).`);
  }
}

const FAULTS: Readonly<Record<number, string>> = {
  [METHOD]: 'The method is not a token.',
  [REQUEST_TARGET]: 'The request target has a character that a URI cannot have.',
  [START_LINE_REST]: 'The first line has a control character, or a bare LF.',
  // RFC 9112 §5.1, §5.2: white space before the colon, and folded lines.
  [FIELD_NAME]: 'A field line does not start with a token and a colon.',
  [FIELD_REST]: 'A field value has a control character, or a bare LF.',
};
