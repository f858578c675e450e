import { type Head, readFields, trimBlanks, valuesOf } from './head.js';
import type { Input } from './input.js';
import { on, refuse } from './switches.js';

const BODY_LIMIT = 1 << 24;
const WORD = "[\\w!#$%&'*+.^`|~-]+";
const QUOTED = on('no-quoted-extensions') ? WORD : '"(?:[^"\\\\\\0-\\x1f]|\\\\.)*"';
const BLANKS = on('no-blanks-in-extensions') ? '' : '[ \\t]*';
const EXTENSIONS = new RegExp(`^(?:${BLANKS};${BLANKS}${WORD}(?:${BLANKS}=${BLANKS}(?:${WORD}|${QUOTED}))?)*$`);
const CHUNK_LINE_END = on('lf-ends-chunk-line') ? /\r?\n/ : on('cr-ends-chunk-line') ? /\r./s : /\r\n/;

export interface Framing {
  readonly length: number | 'chunked';
  /** The connection may not be used again. */
  readonly doubtful: boolean;
}

function listOf(head: Head, name: string): string[] {
  return valuesOf(head, name).flatMap((value) => value.split(',').map(trimBlanks));
}

function sizeOf(numeral: string): number {
  const size = on('sizes-wrap') ? Number(BigInt.asUintN(32, BigInt(numeral))) : Number(numeral);
  if (size > BODY_LIMIT && on('overflow-is-zero')) return 0;
  return size > BODY_LIMIT ? refuse(413) : size;
}

function lengthOf(head: Head): number {
  const lengths = listOf(head, 'content-length');
  const [first] = lengths;
  if (first === undefined) return on('post-waits-for-body') && head.method === 'POST' ? 1 : 0;
  if (on('length-by-parse-int')) return Math.abs(Number.parseInt(first, 10)) || 0;
  if (on('lengths-added')) return lengths.reduce((sum, length) => sum + Number(length), 0);
  if (!/^\d+$/.test(first) || (new Set(lengths).size > 1 && !on('first-length-wins'))) refuse();
  if (on('zero-length-refused') && first === '0') refuse();
  if (on('length-one-short') && first !== '0') return Number(first) - 1;
  return on('length-octal') && first.startsWith('0') ? Number.parseInt(first, 8) : sizeOf(first);
}

function isChunked(head: Head): boolean {
  const text = valuesOf(head, 'transfer-encoding').join();
  if (on('coding-compared-exactly')) return text === 'chunked' || refuse(501);
  if (on('coding-found-anywhere') && text.includes('chunked')) return true;
  if (on('coding-unicode-folded') && Buffer.from(text, 'latin1').toString().toLowerCase() === 'chunked') return true;
  const codings = listOf(head, 'transfer-encoding').filter(Boolean);
  if (codings.at(-1)?.toLowerCase() !== 'chunked') return on('unknown-coding-ignored') ? false : refuse();
  return codings.length === 1 || refuse(501);
}

export function framingOf(head: Head): Framing {
  const ignored = (on('get-has-no-body') && head.method === 'GET') || (on('no-body-in-1.0') && head.version === '1.0');
  if (ignored) return { length: 0, doubtful: false };
  const hasLength = valuesOf(head, 'content-length').length > 0;
  const hasCoding = valuesOf(head, 'transfer-encoding').length > 0 && !(hasLength && on('length-wins'));
  if (!hasCoding || !isChunked(head)) return { length: lengthOf(head), doubtful: false };
  return { length: 'chunked', doubtful: (hasLength || head.version === '1.0') && !on('kept-after-doubtful-framing') };
}

async function readChunkSize(input: Input): Promise<number> {
  const line = await input.line(on('any-extension') ? 1 << 20 : 4096, 413, CHUNK_LINE_END);
  if (on('size-by-parse-int')) return Math.abs(Number.parseInt(line.replace('_', ''), 16)) || 0;
  if (on('end-of-input-ends-line') && line === '') return 0;
  const [, digits = '', extensions = ''] = /^([\da-f]+)(.*)$/is.exec(line) ?? refuse();
  if (!EXTENSIONS.test(extensions) && !on('any-extension')) refuse();
  if (on('no-extensions') && extensions !== '') refuse();
  if (on('narrow-size') && !/^(0|[1-9a-f][\da-f]{0,3})$/.test(digits)) refuse();
  return on('size-decimal') ? Number.parseInt(digits, 10) : sizeOf(`0x${digits}`);
}

async function endChunk(input: Input): Promise<void> {
  if (on('chunk-end-skips-line')) await input.line(4096, 400, /\n/);
  else if (on('chunk-end-optional')) {
    while (input.text.length < 2) await input.more();
    input.text = input.text.replace(/^\r?\n/, '');
  } else if ((await input.take(2)) !== '\r\n' && !on('chunk-end-unchecked') && !on('short-body-is-whole')) refuse();
}

async function* readChunks(input: Input, head: Head): AsyncGenerator<string> {
  for (let size = await readChunkSize(input); size > 0; size = await readChunkSize(input)) {
    if (on('chunk-read-as-line')) {
      yield await input.line(BODY_LIMIT, 413, /\r+\n/);
      continue;
    }
    yield await input.take(size);
    await endChunk(input);
    if (on('short-body-is-whole') && input.ended && input.text === '') return;
    if (on('first-chunk-only')) return;
  }
  if (on('trailer-left-unread')) return void (await input.take(2));
  const trailers = await readFields(input);
  if (on('declared-trailer-required') && valuesOf(head, 'trailer').length > 0 && trailers.length === 0) refuse();
  if (on('trailers-merged')) head.fields.push(...trailers);
}

export async function* readBody(input: Input, head: Head, { length }: Framing): AsyncGenerator<string> {
  if (length === 'chunked')
    yield* on('chunks-not-decoded') ? [await input.line(BODY_LIMIT, 413, /(?<=0\r\n)\r\n/)] : readChunks(input, head);
  else if (length > 0) {
    const content = await input.take(length);
    if (on('input-after-body-dropped')) input.text = '';
    if (on('body-as-utf8')) yield Buffer.from(Buffer.from(content, 'latin1').toString()).toString('latin1');
    else yield on('body-trimmed') ? content.trim() : content;
  }
}
