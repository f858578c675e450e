import { HttpError } from '../errors.js';
import { parseLength, readFraming, readVersion } from './framing.js';
import type { HeadScanner } from './head-scanner.js';
import { hasNoBody, ResponseHead, UNTIL_CLOSE } from './messages.js';
import { SPACE } from './syntax.js';

/** Makes a response, to a request with `method`, of the head that `scanner` has completed. */
export function readResponse(scanner: HeadScanner, method: string): ResponseHead {
  const { text, lineEnd } = scanner;
  const version = readVersion(text, 0);
  const status = parseLength(text.slice(9, 12));
  // RFC 9112 §4. The space before an empty reason is often left out, and nothing hangs on it.
  if (text.charCodeAt(8) !== SPACE || status < 100 || status > 599 || (lineEnd > 12 && text.charCodeAt(12) !== SPACE)) {
    throw new HttpError(400, 'The status line has no status from 100 to 599.');
  }
  const head = new ResponseHead(status, scanner.takeHeaders());
  head.version = version;
  head.reason = text.slice(13, lineEnd);
  readFraming(head, UNTIL_CLOSE);
  if (hasNoBody(method, status)) head.bodyLength = 0;
  if (head.bodyLength === UNTIL_CLOSE) head.keepAlive = false;
  head.complete = head.bodyLength === 0;
  return head;
}
