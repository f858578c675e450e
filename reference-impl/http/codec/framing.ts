import { HttpError } from '../errors.js';
import { kindOf } from './field-kind.js';
import type { ScannedHead } from './head-scanner.js';
import { CHUNKED, type HttpVersion, type RequestHead, type ResponseHead } from './messages.js';
import { listMembers, sameName, word, wordAt } from './syntax.js';

/** A length of plain digits that a number holds exactly, or else -1. RFC 9110 §8.6 */
export function parseLength(value: string): number {
  let length = value === '' ? -1 : 0;
  for (let index = 0; index < value.length; index++) {
    const digit = value.charCodeAt(index) - 0x30;
    if (digit < 0 || digit > 9) return -1;
    length = length * 10 + digit;
  }
  return length <= Number.MAX_SAFE_INTEGER ? length : -1;
}

/** What else `readFraming` comes across, which saves a request a second look at its fields. */
export interface OtherFields {
  readonly hostCount: number;
  readonly host: string;
  readonly expects: boolean;
  readonly connectionUpgrade: boolean;
}

/**
 * Sets `keepAlive` and `bodyLength` from the fields, leaving the length as `otherwise` if they give none.
 * Whatever two recipients might frame differently is refused.
 */
export function readFraming(head: RequestHead | ResponseHead, otherwise: number): OtherFields {
  const { fields } = head.headers;
  let length: string | undefined;
  let codings: string | undefined;
  let options: string | undefined;
  let hostCount = 0;
  let host = '';
  let expects = false;
  for (let at = 0; at < fields.length; at += 2) {
    const kind = kindOf(fields[at] as string);
    const value = fields[at + 1] as string;
    if (kind === 'host') {
      hostCount++;
      host = value;
    } else if (kind === 'content-length') {
      if (length !== undefined) throw new HttpError(400, 'There is more than one Content-Length.');
      length = value;
    } else if (kind === 'transfer-encoding') codings = codings === undefined ? value : `${codings},${value}`;
    else if (kind === 'connection') options = options === undefined ? value : `${options},${value}`;
    else if (kind === 'expect') expects = true;
  }

  head.bodyLength = otherwise;
  if (codings !== undefined) {
    checkCodings(codings, head.version, length !== undefined);
    head.bodyLength = CHUNKED;
  } else if (length !== undefined) {
    head.bodyLength = parseLength(length);
    if (head.bodyLength < 0) throw new HttpError(400, 'Content-Length is not a number of bytes.');
  }

  // RFC 9112 §9.3
  head.keepAlive = head.version === '1.1' || options !== undefined;
  let connectionUpgrade = false;
  if (options !== undefined && !sameName(options, 'keep-alive')) {
    const members = listMembers(options);
    head.keepAlive = !members.includes('close') && (head.version === '1.1' || members.includes('keep-alive'));
    connectionUpgrade = members.includes('upgrade');
  }
  return { hostCount, host, expects, connectionUpgrade };
}

/** RFC 9112 §6.1, §6.3 */
function checkCodings(value: string, version: HttpVersion, hasLength: boolean): void {
  if (version === '1.0') throw new HttpError(400, 'HTTP/1.0 has no Transfer-Encoding.');
  if (hasLength) throw new HttpError(400, 'Both Transfer-Encoding and Content-Length are present.');
  const codings = listMembers(value);
  if (codings.length === 0 || codings.indexOf('chunked') !== codings.length - 1) {
    throw new HttpError(400, 'Transfer-Encoding must end with chunked, and have it once.');
  }
  if (codings.length > 1) throw new HttpError(501, 'The only transfer coding that is implemented is chunked.');
}

const HTTP = word('HTTP');
const ONE_ONE = word('/1.1');

/** The version that starts at `offset` in a head. A later 1.x is read as 1.1 (RFC 9110 §2.5). */
export function readVersion({ bytes, start, text }: ScannedHead, offset: number): HttpVersion {
  if (wordAt(bytes, start + offset) === HTTP && wordAt(bytes, start + offset + 4) === ONE_ONE) return '1.1';
  return otherVersion(text.slice(offset, offset + 8));
}

function otherVersion(version: string): HttpVersion {
  if (!/^HTTP\/\d\.\d$/.test(version)) throw new HttpError(400, 'The version is not HTTP/ and two digits.');
  if (version[5] !== '1') throw new HttpError(505, 'Only HTTP/1.1 and HTTP/1.0 are spoken here.');
  return version === 'HTTP/1.0' ? '1.0' : '1.1';
}
