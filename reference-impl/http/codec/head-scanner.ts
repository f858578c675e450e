// Finds the parts of a message head, looking at each byte once. Each state is a tight loop over one class
// of bytes, and can stop at the end of a read and go on with the next. Only offsets are noted on the way;
// the head becomes one string when it is complete, and its parts are slices of that.
import type { HeapBuffer } from '../../buffer/index.js';
import { HttpError } from '../errors.js';
import { HttpHeaders } from '../headers.js';
import type { HttpLimits } from './limits.js';
import { BYTE_CLASSES, COLON, CR, FIELD_VALUE, isBlank, LF, SPACE, TARGET, TOKEN } from './syntax.js';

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

function skip(bytes: Buffer, from: number, end: number, byteClass: number): number {
  let at = from;
  while (at < end && ((BYTE_CLASSES[bytes[at] as number] as number) & byteClass) !== 0) at++;
  return at;
}

export class HeadScanner {
  /** Once `scan` has returned true: the head, and where its method, target and first line end. */
  text = '';
  methodEnd = 0;
  targetEnd = 0;
  lineEnd = 0;
  /** Whether the latest request's method is HEAD. Known even if the rest of it is refused. */
  isHeadRequest = false;
  readonly #firstState: number;
  readonly #limits: HttpLimits;
  #state: number;
  #blankLines = 0;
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
    return this.text !== '';
  }

  /** Consumes `buffer` up to the end of the head. After true, `takeHeaders` must come before the next scan. */
  scan(buffer: HeapBuffer): boolean {
    const bytes = buffer.array;
    const end = buffer.arrayOffset + buffer.lim;
    const start = this.#state <= BLANK_LINE_LF ? this.#skipBlankLines(buffer) : buffer.arrayOffset + buffer.pos;
    // What to subtract from a place in `bytes` to get its offset in the head.
    const origin = start - this.text.length;
    const marks = this.#marks;
    let state = this.#state;
    let at = start;
    let complete = false;
    while (at < end && !complete) {
      switch (state) {
        case METHOD:
          at = skip(bytes, at, end, TOKEN);
          // RFC 9112 §3
          if (at - origin > MAX_METHOD_BYTES) throw new HttpError(501, 'The method is longer than any that is known.');
          if (at === end) break;
          if (bytes[at] !== SPACE || at === origin) throw new HttpError(400, 'The method is not a token.');
          this.isHeadRequest = at - origin === 4 && this.text + latin1Slice(bytes, start, at) === 'HEAD';
          this.methodEnd = at++ - origin;
          state = REQUEST_TARGET;
          break;
        case REQUEST_TARGET:
          at = this.#withinLine(skip(bytes, at, end, TARGET), origin);
          if (at === end) break;
          if (bytes[at] !== SPACE)
            throw new HttpError(400, 'The request target has a character that a URI cannot have.');
          this.targetEnd = at++ - origin;
          state = START_LINE_REST;
          break;
        case START_LINE_REST:
          at = this.#withinLine(skip(bytes, at, end, FIELD_VALUE), origin);
          if (at === end) break;
          if (bytes[at] !== CR) throw new HttpError(400, 'The first line has a control character, or a bare LF.');
          this.lineEnd = at++ - origin;
          state = LINE_LF;
          break;
        case FIELD_START:
          if (bytes[at] === CR) {
            at++;
            state = FINAL_LF;
          } else if (bytes[at] === COLON) throw new HttpError(400, 'A field has no name.');
          else state = FIELD_NAME;
          break;
        case FIELD_NAME:
          at = this.#withinFields(skip(bytes, at, end, TOKEN), origin);
          if (at === end) break;
          // RFC 9112 §5.1, §5.2: this refuses white space before the colon, and folded lines.
          if (bytes[at] !== COLON) throw new HttpError(400, 'A field line does not start with a token and a colon.');
          if (this.#markCount >= 2 * this.#limits.maxHeaderCount) throw this.#tooLarge('maxHeaderCount', 'fields');
          marks[this.#markCount++] = at++ - origin;
          state = FIELD_REST;
          break;
        case FIELD_REST:
          at = this.#withinFields(skip(bytes, at, end, FIELD_VALUE), origin);
          if (at === end) break;
          if (bytes[at] !== CR) throw new HttpError(400, 'A field value has a control character, or a bare LF.');
          marks[this.#markCount++] = at++ - origin;
          state = LINE_LF;
          break;
        default:
          // RFC 9112 §2.2
          if (bytes[at++] !== LF) throw new HttpError(400, 'A CR is not followed by LF.');
          complete = state === FINAL_LF;
          state = FIELD_START;
      }
    }
    this.#state = state;
    buffer.pos = at - buffer.arrayOffset;
    if (at > start) this.text += latin1Slice(bytes, start, at);
    return complete;
  }

  /** The fields of the head that has just been completed. Makes the scanner ready for the next. */
  takeHeaders(): HttpHeaders {
    const { text } = this;
    const marks = this.#marks;
    const fields = new Array<string>(this.#markCount);
    let lineStart = this.lineEnd === 0 ? 0 : this.lineEnd + 2;
    for (let index = 0; index < fields.length; index += 2) {
      const colon = marks[index] as number;
      const lineEnd = marks[index + 1] as number;
      let from = colon + 1;
      let to = lineEnd;
      while (from < to && isBlank(text.charCodeAt(from))) from++;
      while (to > from && isBlank(text.charCodeAt(to - 1))) to--;
      fields[index] = text.slice(lineStart, colon);
      fields[index + 1] = text.slice(from, to);
      lineStart = lineEnd + 2;
    }
    this.text = '';
    this.lineEnd = 0;
    this.#markCount = 0;
    this.#blankLines = 0;
    this.#state = this.#firstState;
    return HttpHeaders.trusted(fields);
  }

  /** RFC 9112 §2.2. Returns where the request starts, or the end of the buffer. */
  #skipBlankLines({ array, arrayOffset, pos, lim }: HeapBuffer): number {
    this.isHeadRequest = false;
    let at = arrayOffset + pos;
    for (; at < arrayOffset + lim; at++) {
      if (this.#state === BLANK_LINE_LF) {
        if (array[at] !== LF) throw new HttpError(400, 'A CR is not followed by LF.');
        if (++this.#blankLines > MAX_BLANK_LINES) throw new HttpError(400, 'Too many blank lines precede the request.');
        this.#state = BEFORE_REQUEST;
      } else if (array[at] === CR) {
        this.#state = BLANK_LINE_LF;
      } else {
        this.#state = METHOD;
        break;
      }
    }
    return at;
  }

  #withinLine(at: number, origin: number): number {
    const limit = this.#limits.maxLineBytes;
    if (at - origin > limit) throw new HttpError(414, `The first line is longer than ${limit} bytes (maxLineBytes).`);
    return at;
  }

  #withinFields(at: number, origin: number): number {
    if (at - origin - this.lineEnd > this.#limits.maxHeaderBytes)
      throw this.#tooLarge('maxHeaderBytes', 'bytes of fields');
    return at;
  }

  #tooLarge(option: keyof HttpLimits, unit: string): HttpError {
    return new HttpError(431, `The message has more than ${this.#limits[option]} ${unit} (${option}).`);
  }
}

/** What `toString('latin1')` calls, without the search for the encoding. */
export function latin1Slice(bytes: Buffer, from: number, to: number): string {
  return (bytes as Buffer & { latin1Slice(from: number, to: number): string }).latin1Slice(from, to);
}
