import { STATUS_CODES } from 'node:http';
import type { Answer } from './routes.js';
import { on } from './switches.js';

export interface Reply {
  readonly method: string;
  readonly isHttp10: boolean;
  readonly close: boolean;
  readonly isRefusal?: boolean;
}

function dateLines({ isRefusal }: Reply): string[] {
  if (on('no-date') || (isRefusal && on('no-date-in-refusal'))) return [];
  const now = on('date-frozen') ? new Date(0) : new Date();
  const line = `Date: ${on('date-in-iso-format') ? now.toISOString() : now.toUTCString()}`;
  return on('date-twice') ? [line, line] : [line];
}

function connectionLines({ close, isHttp10 }: Reply): string[] {
  if (close) return on('close-not-announced') || on('closes-silently') ? [] : ['Connection: close'];
  return isHttp10 && !on('keep-alive-not-confirmed') ? ['Connection: keep-alive'] : [];
}

function framingOf({ status, content }: Answer, reply: Reply): 'none' | 'length' | 'chunked' | 'close' {
  if (status === 204 && on('204-has-length')) return 'length';
  if (status === 204 || status === 304) return on('bodiless-is-chunked') ? 'chunked' : 'none';
  if (content === '' && status <= 205 && status !== 202 && on('empty-is-unframed')) return 'none';
  if (on('always-close-delimited')) return 'close';
  if (on('always-chunked')) return 'chunked';
  if (typeof content === 'string') return 'length';
  return reply.isHttp10 ? 'close' : 'chunked';
}

function lengthOf(content: Answer['content'], { method }: Reply): number {
  if (method === 'HEAD' && on('head-length-zero')) return 0;
  return on('length-in-characters') ? Buffer.from(String(content), 'latin1').toString().length : String(content).length;
}

/** Writes a response, and says whether the connection has to close after it. */
export async function respond(write: (text: string) => Promise<void>, answer: Answer, reply: Reply): Promise<boolean> {
  const { status, content, type } = answer;
  const framing = framingOf(answer, reply);
  const close = reply.close || (framing === 'close' && !on('kept-after-close-delimited'));
  const isHead = reply.method === 'HEAD';
  const start = `HTTP/${on('answers-in-1.0') ? '1.0' : '1.1'} ${status} ${STATUS_CODES[status] ?? ''}`;
  const lines = [
    on('status-line-trimmed') ? start.trim() : start,
    ...dateLines(reply),
    ...connectionLines({ ...reply, close }),
    ...(type ? [`Content-Type: ${isHead && on('head-has-other-type') ? 'text/html' : type}`] : []),
    ...(on('control-character-in-field') ? ['Server: mutant\x01'] : []),
    ...(framing === 'length' ? [`Content-Length: ${lengthOf(content, reply)}`] : []),
    ...(framing === 'chunked' ? [`Transfer-Encoding: ${on('gzip-coding-unasked') ? 'gzip, ' : ''}chunked`] : []),
  ];
  await write(`${lines.join('\r\n')}\r\n\r\n`);
  if (isHead && !on('head-has-content')) return close;
  for await (const part of typeof content === 'string' ? [content] : content) {
    if (part === '' && !on('empty-write-is-a-chunk')) continue;
    await write(framing === 'chunked' ? `${part.length.toString(16)}\r\n${part}\r\n` : part);
  }
  if (framing === 'chunked') await write('0\r\n\r\n');
  return close;
}
