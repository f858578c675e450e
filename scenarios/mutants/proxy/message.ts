import { Ended, has, Invalid, type Peer } from './peer.js';

export type Field = [name: string, value: string];
/** A length, or one of the other two ways in which content ends. */
export type Framing = number | 'chunked' | 'close';

const MAX_FIELDS = 500;

export class Head {
  /** `start` is the start line's three parts. */
  constructor(
    public start: [string, string, string],
    public fields: Field[],
  ) {}

  values(name: string): string[] {
    return this.fields.filter(([each]) => each.toLowerCase() === name).map(([, value]) => value);
  }

  tokens(name: string): string[] {
    return this.values(name).flatMap((value) => value.toLowerCase().split(/\s*,\s*/));
  }

  remove(...names: string[]): void {
    this.fields = this.fields.filter(([name]) => !names.includes(name.toLowerCase()));
  }

  set(name: string, value: string): void {
    this.remove(name.toLowerCase());
    this.fields.push([name, value]);
  }

  frame(framing: Framing): void {
    if (framing === 'chunked') this.set('Transfer-Encoding', 'chunked');
    else if (framing !== 'close') this.set('Content-Length', String(framing));
  }

  toString(): string {
    return `${this.start.join(' ')}\r\n${section(this.fields)}`;
  }
}

export function section(fields: readonly Field[]): string {
  return `${fields.map(([name, value]) => `${name === '' ? '' : `${name}: `}${value}\r\n`).join('')}\r\n`;
}

export async function readHead(peer: Peer): Promise<Head> {
  const [first = '', second = '', ...rest] = (await peer.line()).split(' ');
  return new Head([first, second, rest.join(' ')], await readFields(peer));
}

async function readFields(peer: Peer): Promise<Field[]> {
  const fields: Field[] = [];
  const next = (): Promise<string> => (has('close-ends-head') ? peer.line().catch(() => '') : peer.line());
  for (let line = await next(); line !== ''; line = await next()) {
    const [, name, value = ''] = /^([\w!#$%&'*+.^`|~-]+):[ \t]*([^\0\r]*?)[ \t]*$/.exec(line) ?? [];
    if (name === undefined && !has('passes-invalid-lines')) throw new Invalid();
    if (fields.length < MAX_FIELDS) fields.push(name === undefined ? ['', line] : [name, value]);
    else if (!has('head-has-no-limit')) throw new Invalid();
  }
  return fields;
}

export function framingOf(head: Head, otherwise: Framing): Framing {
  const codings = head.tokens('transfer-encoding');
  const lengths = head.values('content-length');
  if (codings.length > 0) {
    if (codings.join() !== 'chunked' && !has('drops-transfer-codings')) throw new Invalid();
    return 'chunked';
  }
  if (lengths.length === 0) return otherwise;
  if (!/^\d+$/.test(lengths.join()) && !has('guesses-length') && !has('copies-length')) throw new Invalid();
  return Number.parseInt(lengths[0] ?? '', 10);
}

/** Yields the content, and adds any trailers to `trailers`. */
export async function* contentOf(peer: Peer, framing: Framing, trailers: Field[]): AsyncGenerator<string> {
  if (framing === 'chunked') {
    for (let size = await chunkSize(peer); size > 0; size = await chunkSize(peer)) {
      yield* contentOf(peer, size, trailers);
      if ((await peer.line()) !== '' && !has('trims-chunks')) throw new Invalid();
    }
    trailers.push(...(await readFields(peer)));
    return;
  }
  try {
    for (let left = framing === 'close' ? Number.POSITIVE_INFINITY : framing; left > 0; ) {
      const piece = await peer.some(left);
      left -= piece.length;
      yield has('content-as-text') ? piece.replace(/[\x80-\xff]/g, '?') : piece;
    }
  } catch (error) {
    const isOrderly = error instanceof Ended && (peer.ending === 'closed' || has('reset-ends-content'));
    if (framing !== 'close' || !isOrderly) throw error;
  }
}

async function chunkSize(peer: Peer): Promise<number> {
  if (has('chunk-line-in-one-read') && peer.unread === '') await peer.more();
  if (has('chunk-line-in-one-read') && !peer.unread.includes('\n')) throw new Invalid();
  const line = await peer.line();
  const digits = (has('refuses-extensions') ? /^([\da-f]+)$/i : /^([\da-f]+)(?:;.*)?$/i).exec(line)?.[1] ?? '';
  if (has('chunk-size-wraps')) return Number.parseInt(digits.slice(-8), 16) || 0;
  if (digits === '' || digits.length > 12) throw new Invalid();
  return Number.parseInt(digits, has('decimal-chunk-size') ? 10 : 16);
}

export function framed(piece: string, framing: Framing): string {
  return framing === 'chunked' && piece !== '' ? `${piece.length.toString(16)}\r\n${piece}\r\n` : piece;
}
