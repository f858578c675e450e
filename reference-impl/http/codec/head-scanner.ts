// Finds the parts of a message head, looking at each byte once. Each state is a tight loop over one class
// of bytes, and can stop at the end of a read and go on with the next. Only offsets are noted on the way,
// and only a head that spans reads is copied. Once complete it becomes one string, and its parts slices of that.
import { appendBuffers, HeapBuffer } from '../../buffer/index.js';
import { HttpError } from '../errors.js';
import { HttpHeaders } from '../headers.js';
import { textOf } from './head-text.js';
import type { HttpLimits } from './limits.js';
import { BYTE_CLASSES, COLON, CR, FIELD_VALUE, LF, PLAIN_TARGET, SPACE, TAB, TARGET, TOKEN } from './syntax.js';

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

const skip = (bytes: Buffer, from: number, end: number, byteClass: number): number => {
  let at = from;
  while (at < end && ((BYTE_CLASSES[bytes[at] as number] as number) & byteClass) !== 0) at++;
  return at;
};

/** The same for FIELD_VALUE, where runs are long. It tests four bytes at once for one below a space, or DEL. */
const skipValue = (bytes: Buffer, from: number, end: number): number => {
  let at = from;
  for (; at + 3 < end; at += 4) {
    const four =
      (bytes[at] as number) |
      ((bytes[at + 1] as number) << 8) |
      ((bytes[at + 2] as number) << 16) |
      ((bytes[at + 3] as number) << 24);
    const marks = ((four - 0x20202020) | ((four & 0x7f7f7f7f) + 0x01010101)) & ~four & (0x80808080 | 0);
    if (marks === 0) continue;
    // A borrow can mark a byte wrongly, but only after one that is marked rightly.
    at += (31 - Math.clz32(marks & -marks)) >> 3;
    if (bytes[at] !== TAB) return at;
    break;
  }
  return skip(bytes, at, end, FIELD_VALUE);
};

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
    if (this.#state === BEFORE_REQUEST && buffer.pos < buffer.lim && bytes[buffer.arrayOffset + buffer.pos] !== CR)
      this.#state = METHOD;
    else if (this.#state <= BLANK_LINE_LF) this.#skipBlankLines(buffer);
    const start = buffer.arrayOffset + buffer.pos;
    // What to subtract from a place in `bytes` to get its offset in the head.
    const origin = start - (this.#held?.remaining ?? 0);
    const limits = this.#limits;
    const { maxHeaderBytes } = limits;
    let state = this.#state;
    let at = start;
    // The states are tested in the order that they occur, so a whole line takes one turn of this loop.
    while (at < end) {
      if (state === METHOD) {
        at = skip(bytes, at, end, TOKEN);
        // RFC 9112 §3
        if (at - origin > MAX_METHOD_BYTES) throw new HttpError(501, 'The method is longer than any that is known.');
        if (at === end) break;
        if (bytes[at] !== SPACE || at === origin) throw malformed(state);
        this.#methodEnd = at++ - origin;
        state = REQUEST_TARGET;
      }
      if (state === REQUEST_TARGET) {
        at = skip(bytes, at, end, PLAIN_TARGET);
        if (at < end && bytes[at] !== SPACE) {
          this.#plainTarget = false;
          at = skip(bytes, at, end, TARGET);
        }
        if (at - origin > limits.maxLineBytes) throw this.#lineTooLong();
        if (at === end) break;
        if (bytes[at] !== SPACE) throw malformed(state);
        this.#targetEnd = at++ - origin;
        state = START_LINE_REST;
      }
      if (state === START_LINE_REST) {
        at = skipValue(bytes, at, end);
        if (at - origin > limits.maxLineBytes) throw this.#lineTooLong();
        if (at === end) break;
        if (bytes[at] !== CR) throw malformed(state);
        this.#lineEnd = at++ - origin;
        state = LINE_LF;
      }
      const fieldsEnd = origin + this.#lineEnd + maxHeaderBytes;
      if (state === FIELD_NAME) {
        at = skip(bytes, at, end, TOKEN);
        if (at > fieldsEnd) throw this.#tooLarge('maxHeaderBytes', 'bytes of fields');
        if (at === end) break;
        if (bytes[at] !== COLON) throw malformed(state);
        if (this.#markCount >= 2 * limits.maxHeaderCount) throw this.#tooLarge('maxHeaderCount', 'fields');
        this.#marks[this.#markCount++] = at++ - origin;
        state = FIELD_REST;
      }
      if (state === FIELD_REST) {
        at = skipValue(bytes, at, end);
        if (at > fieldsEnd) throw this.#tooLarge('maxHeaderBytes', 'bytes of fields');
        if (at === end) break;
        if (bytes[at] !== CR) throw malformed(state);
        this.#marks[this.#markCount++] = at++ - origin;
        state = LINE_LF;
      }
      if (state === LINE_LF && at < end) {
        if (bytes[at++] !== LF) throw malformed(state);
        state = FIELD_START;
      }
      if (state === FIELD_START && at < end) {
        if (bytes[at] === COLON) throw malformed(state);
        state = bytes[at] === CR ? FINAL_LF : FIELD_NAME;
        if (state === FINAL_LF) at++;
      }
      if (state === FINAL_LF && at < end) {
        if (bytes[at++] !== LF) throw malformed(LINE_LF);
        return this.#complete(buffer, start, at);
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
    const text = whole === undefined ? textOf(buffer, from, to) : whole.toString('latin1');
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
      } else if (byte !== LF) throw malformed(LINE_LF);
      else if (++this.#blankLines > MAX_BLANK_LINES)
        throw new HttpError(400, 'Too many blank lines precede the request.');
      else this.#state = BEFORE_REQUEST;
    }
  }

  #lineTooLong(): HttpError {
    return new HttpError(414, `The first line is longer than ${this.#limits.maxLineBytes} bytes (maxLineBytes).`);
  }

  #tooLarge(option: keyof HttpLimits, unit: string): HttpError {
    return new HttpError(431, `The message has more than ${this.#limits[option]} ${unit} (${option}).`);
  }
}

const FAULTS: Readonly<Record<number, string>> = {
  [METHOD]: 'The method is not a token.',
  [REQUEST_TARGET]: 'The request target has a character that a URI cannot have.',
  [START_LINE_REST]: 'The first line has a control character, or a bare LF.',
  // RFC 9112 §2.2
  [LINE_LF]: 'A CR is not followed by LF.',
  [FIELD_START]: 'A field has no name.',
  // RFC 9112 §5.1, §5.2: white space before the colon, and folded lines.
  [FIELD_NAME]: 'A field line does not start with a token and a colon.',
  [FIELD_REST]: 'A field value has a control character, or a bare LF.',
};

function malformed(state: number): HttpError {
  return new HttpError(400, FAULTS[state] as string);
}
