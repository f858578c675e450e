import { UsageError } from '../../errors.js';
import { InvalidHeaderError } from '../errors.js';
import { consistsOf, FIELD_VALUE } from './syntax.js';

const REASONS: Readonly<Record<number, string>> = {
  100: 'Continue',
  101: 'Switching Protocols',
  102: 'Processing',
  103: 'Early Hints',
  200: 'OK',
  201: 'Created',
  202: 'Accepted',
  203: 'Non-Authoritative Information',
  204: 'No Content',
  205: 'Reset Content',
  206: 'Partial Content',
  300: 'Multiple Choices',
  301: 'Moved Permanently',
  302: 'Found',
  303: 'See Other',
  304: 'Not Modified',
  307: 'Temporary Redirect',
  308: 'Permanent Redirect',
  400: 'Bad Request',
  401: 'Unauthorized',
  402: 'Payment Required',
  403: 'Forbidden',
  404: 'Not Found',
  405: 'Method Not Allowed',
  406: 'Not Acceptable',
  407: 'Proxy Authentication Required',
  408: 'Request Timeout',
  409: 'Conflict',
  410: 'Gone',
  411: 'Length Required',
  412: 'Precondition Failed',
  413: 'Content Too Large',
  414: 'URI Too Long',
  415: 'Unsupported Media Type',
  416: 'Range Not Satisfiable',
  417: 'Expectation Failed',
  421: 'Misdirected Request',
  422: 'Unprocessable Content',
  426: 'Upgrade Required',
  428: 'Precondition Required',
  429: 'Too Many Requests',
  431: 'Request Header Fields Too Large',
  500: 'Internal Server Error',
  501: 'Not Implemented',
  502: 'Bad Gateway',
  503: 'Service Unavailable',
  504: 'Gateway Timeout',
  505: 'HTTP Version Not Supported',
};

const STATUSES = Array.from({ length: 600 }, (_, status) => {
  const reason = REASONS[status] ?? '';
  // join gives a flat string, which is quicker to copy than a concatenation.
  return { reason, line: ['HTTP/1.1 ', status, ' ', reason, '\r\n'].join('') };
});

export function statusLine(status: number, reason: string | undefined): string {
  const usual = status >= 100 ? STATUSES[status] : undefined;
  if (usual === undefined) throw new UsageError(`A status is a whole number from 100 to 599; this is ${status}.`);
  if (reason === undefined || reason === usual.reason) return usual.line;
  if (!consistsOf(FIELD_VALUE, reason)) throw new InvalidHeaderError('The reason phrase', reason);
  return `HTTP/1.1 ${status} ${reason}\r\n`;
}

export function checkFinalStatus(status: number, reason: string | undefined): void {
  statusLine(status, reason);
  if (status < 200) throw new UsageError(`${status} is not a final status. Send it with sendInterim() or upgrade().`);
}
