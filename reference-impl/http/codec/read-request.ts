import { isIPv6 } from 'node:net';
import { HttpError } from '../errors.js';
import { readFraming, readVersion } from './framing.js';
import type { HeadScanner } from './head-scanner.js';
import { RequestHead } from './messages.js';
import { sameName } from './syntax.js';

const SLASH = 0x2f;
/** RFC 3986 §3.2.2, less the comma: with one, the value reads as two Host fields joined. */
const AUTHORITY = /^(?:\[([^\]]+)\]|(?:[-\w.~!$&'()*+;=]|%[\da-f]{2})+)(?::\d*)?$/i;
const FUTURE_ADDRESS = /^v[\da-f]+\.[-\w.~!$&'()*+,;=:]+$/i;
const ABSOLUTE_FORM = /^https?:\/\/([^/?]*)(.*)$/i;
const BAD_ESCAPE = /%(?![\da-f]{2})/i;

/** Nearly every request to a server names the same host, so the last good one is not checked again. */
let lastValidAuthority = 'localhost';

function isAuthority(text: string): boolean {
  if (text === lastValidAuthority) return true;
  const match = AUTHORITY.exec(text);
  const literal = match?.[1];
  if (match === null || (literal !== undefined && !isIPv6(literal) && !FUTURE_ADDRESS.test(literal))) return false;
  lastValidAuthority = text;
  return true;
}

/** Makes a request of the head that `scanner` has completed. */
export function readRequest(scanner: HeadScanner): RequestHead {
  const { text, methodEnd, targetEnd, lineEnd } = scanner;
  if (lineEnd - targetEnd !== 9) throw new HttpError(400, 'The request line is not a method, a target and a version.');
  const version = readVersion(text, targetEnd + 1);
  const head = new RequestHead(
    readMethod(text, methodEnd),
    text.slice(methodEnd + 1, targetEnd),
    scanner.takeHeaders(),
  );
  head.version = version;
  const offersUpgrade = readFraming(head, 0);
  head.complete = head.bodyLength === 0;
  // RFC 9110 §7.8
  head.upgrade = offersUpgrade && version === '1.1' && head.headers.has('upgrade');
  readHostAndExpect(head);
  if (head.target.charCodeAt(0) !== SLASH || head.method === 'CONNECT') readOtherTargetForms(head);
  if (head.target.includes('%') && BAD_ESCAPE.test(head.target))
    throw new HttpError(400, 'A % in the target starts no escape.');
  return head;
}

/** The usual methods are given as constants, which compare and look up faster than a slice. */
function readMethod(text: string, end: number): string {
  if (end === 3 && text.startsWith('GET')) return 'GET';
  if (end === 4 && text.startsWith('POST')) return 'POST';
  return text.slice(0, end);
}

function readHostAndExpect(head: RequestHead): void {
  const { fields } = head.headers;
  let hosts = 0;
  for (let at = 0; at < fields.length; at += 2) {
    const name = fields[at] as string;
    if (sameName(name, 'host')) {
      hosts++;
      head.host = fields[at + 1] as string;
    } else if (sameName(name, 'expect') && head.version === '1.1') {
      // RFC 9110 §10.1.1
      const expectations = head.headers.tokens('expect');
      if (expectations.some((one) => one !== '100-continue'))
        throw new HttpError(417, 'Only 100-continue can be expected.');
      head.expectsContinue = expectations.length > 0 && !head.complete;
    }
  }
  // RFC 9112 §3.2
  if (hosts > 1 || (hosts === 0 && head.version === '1.1'))
    throw new HttpError(400, 'A request must have one Host field.');
  if (head.host !== '' && !isAuthority(head.host))
    throw new HttpError(400, 'Host is not a host name with an optional port.');
}

/** RFC 9112 §3.2.2 to §3.2.4 */
function readOtherTargetForms(head: RequestHead): void {
  const { method, target } = head;
  if (method === 'CONNECT') {
    const port = Number(/:(\d+)$/.exec(target)?.[1]);
    if (!isAuthority(target) || !(port > 0 && port < 65536))
      throw new HttpError(400, 'CONNECT takes a host and a port.');
    if (!head.complete) throw new HttpError(400, 'A CONNECT request has no body.');
    head.host = target;
    // What follows a refused CONNECT was meant for the tunnel, and must not be read as a request.
    head.keepAlive = false;
  } else if (target !== '*' || method !== 'OPTIONS') {
    const [, authority, rest = ''] = ABSOLUTE_FORM.exec(target) ?? [];
    if (authority === undefined || !isAuthority(authority))
      throw new HttpError(400, 'The target is neither a path nor an http URL.');
    head.host = authority;
    if (rest === '' && method === 'OPTIONS') head.resource = '*';
    else head.resource = rest.startsWith('/') ? rest : `/${rest}`;
  }
}
