import { isIPv6 } from 'node:net';
import { HttpError } from '../errors.js';
import { readFraming, readVersion } from './framing.js';
import type { ScannedHead } from './head-scanner.js';
import { RequestHead } from './messages.js';
import { word, wordAt } from './syntax.js';

const SLASH = 0x2f;
const GET = word('GET ');
const POST = word('POST');
/** RFC 3986 §3.2.2, less the comma: with one, the value reads as two Host fields joined. */
const AUTHORITY = /^(?:\[([^\]]+)\]|(?:[-\w.~!$&'()*+;=]|%[\da-f]{2})+)(?::\d*)?$/i;
const PLAIN_AUTHORITY = /^[-.a-z0-9]+(?::[0-9]+)?$/;
const FUTURE_ADDRESS = /^v[\da-f]+\.[-\w.~!$&'()*+,;=:]+$/i;
const ABSOLUTE_FORM = /^https?:\/\/([^/?]*)(.*)$/i;
const BAD_ESCAPE = /%(?![\da-f]{2})/i;

export function isAuthority(text: string): boolean {
  if (PLAIN_AUTHORITY.test(text)) return true;
  const match = AUTHORITY.exec(text);
  const literal = match?.[1];
  return match !== null && (literal === undefined || isIPv6(literal) || FUTURE_ADDRESS.test(literal));
}

/** Makes a request of a head. */
export function readRequest(scanned: ScannedHead): RequestHead {
  const { bytes, start, text, methodEnd, targetEnd, lineEnd, headers } = scanned;
  if (lineEnd - targetEnd !== 9) throw new HttpError(400, 'The request line is not a method, a target and a version.');
  const head = new RequestHead(readMethod(scanned), text.slice(methodEnd + 1, targetEnd), headers);
  head.version = readVersion(scanned, targetEnd + 1);
  const { hostCount, host, expects, connectionUpgrade } = readFraming(head, 0);
  head.complete = head.bodyLength === 0;
  // RFC 9112 §3.2
  if (hostCount > 1 || (hostCount === 0 && head.version === '1.1'))
    throw new HttpError(400, 'A request must have one Host field.');
  if (host !== '' && !isAuthority(host)) throw new HttpError(400, 'Host is not a host name with an optional port.');
  head.host = host;
  // RFC 9110 §7.8, §10.1.1: HTTP/1.0 has neither.
  if (connectionUpgrade && head.version === '1.1') head.upgrade = headers.has('upgrade');
  if (expects && head.version === '1.1') readExpectations(head);
  if (bytes[start + methodEnd + 1] !== SLASH || head.method === 'CONNECT') readOtherTargetForms(head);
  head.path = scanned.plainTarget ? head.resource : pathOf(head.resource);
  return head;
}

/** The usual methods are given as constants, which compare and look up faster than a slice. */
function readMethod({ bytes, start, text, methodEnd }: ScannedHead): string {
  const first = wordAt(bytes, start);
  if (first === GET) return 'GET';
  if (first === POST && methodEnd === 4) return 'POST';
  return text.slice(0, methodEnd);
}

export function readExpectations(head: RequestHead): void {
  const expectations = head.headers.tokens('expect');
  if (expectations.some((one) => one !== '100-continue'))
    throw new HttpError(417, 'Only 100-continue can be expected.');
  head.expectsContinue = expectations.length > 0 && !head.complete;
}

export function checkConnectTarget(target: string): void {
  const port = Number(/:(\d+)$/.exec(target)?.[1]);
  if (!isAuthority(target) || !(port > 0 && port < 65536)) throw new HttpError(400, 'CONNECT takes a host and a port.');
}

/** RFC 9112 §3.2.2 to §3.2.4 */
function readOtherTargetForms(head: RequestHead): void {
  const { method, target } = head;
  if (method === 'CONNECT') {
    checkConnectTarget(target);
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

/** Needless escapes are decoded (RFC 3986 §6.2.2.2), or `/%61dmin` would slip past a filter that looks for `/admin`. */
export function pathOf(resource: string): string {
  if (BAD_ESCAPE.test(resource)) throw new HttpError(400, 'A % in the target starts no escape.');
  const queryStart = resource.indexOf('?');
  return (queryStart < 0 ? resource : resource.slice(0, queryStart)).replace(/%[2-7][0-9a-f]/gi, (escaped) => {
    const character = decodeURIComponent(escaped);
    return /[\w.~-]/.test(character) ? character : escaped;
  });
}
