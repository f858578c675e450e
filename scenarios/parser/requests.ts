/** Lines, each ended by CRLF, and the empty line after them. */
export function head(...lines: string[]): string {
  return `${lines.join('\r\n')}\r\n\r\n`;
}

export const HOST = 'Host: localhost';

export function withLine(requestLine: string): string {
  return head(requestLine, HOST);
}

export function getWith(...fields: string[]): string {
  return head('GET / HTTP/1.1', HOST, ...fields);
}

export function postWith(...fields: string[]): string {
  return head('POST / HTTP/1.1', HOST, ...fields);
}

export const CHUNKED = postWith('Transfer-Encoding: chunked');
export const LAST_CHUNK = '0\r\n\r\n';
export const HELLO_CHUNK = '5\r\nhello\r\n';
export const HELLO_CHUNKS = HELLO_CHUNK + LAST_CHUNK;
