import type { Input } from './input.js';
import { parseRequestLine, type RequestLine, TOKEN } from './request-line.js';
import { on, refuse } from './switches.js';

const HOST = /^(?:[\w.~!$&'()*+,;=%-]*|\[[\da-f:.]+\])(?::\d*)?$/i;
const LINE_LIMIT = on('tight-limits') ? 2000 : on('long-values-cut') ? 1 << 20 : 16_384;
const FIELD_LIMIT = on('tight-limits') ? 20 : 100;
const HEADER_LIMIT = 65_536;
const LINE_END = on('cr-ends-line') ? /\r\n|\r(?=[^\n])/ : on('unicode-ends-line') ? /\r\n|\xc2\x85/ : /\r\n/;

export type Field = [name: string, value: string];

export interface Head extends RequestLine {
  readonly fields: Field[];
}

export function valuesOf({ fields }: Head, name: string): string[] {
  const normal = (text: string): string => (on('underscore-is-dash') ? text.replaceAll('_', '-') : text).toLowerCase();
  if (on('host-name-case-sensitive') && name === 'host')
    return fields.filter(([key]) => key === 'Host').map(([, value]) => value);
  return fields.filter(([key]) => normal(key) === name).map(([, value]) => value);
}

export function trimBlanks(text: string): string {
  if (on('tabs-not-trimmed')) return text.replace(/^ +| +$/g, '');
  return on('trims-all-whitespace') ? text.trim() : text.replace(/^[ \t]+|[ \t]+$/g, '');
}

function nameOf(text: string): string {
  const name = on('name-trimmed') ? text.trimEnd() : text;
  if (!TOKEN.test(name) && !on('any-name')) refuse();
  if (on('narrow-name') && !/^[a-z\d-]+$/i.test(name)) refuse();
  return name;
}

function fieldValueOf(text: string): string {
  if (/[\0\r\n]/.test(text) && !on('any-value')) refuse();
  if (on('narrow-value') && !/^[ \w:./,*-]*[\w*]$/.test(text)) refuse();
  if (on('value-not-trimmed')) return text.replace(/^ /, '');
  if (on('value-starts-after-two')) return trimBlanks(text.slice(1));
  if (on('whitespace-collapsed')) return trimBlanks(text).replace(/\s+/g, ' ');
  if (on('value-ends-at-colon')) return trimBlanks(text.split(':')[0] ?? '');
  return trimBlanks(on('long-values-cut') ? text.slice(0, 8192) : text);
}

export async function readFields(input: Input): Promise<Field[]> {
  const fields: Field[] = [];
  for (let size = 0; ; ) {
    const raw = await input.line(LINE_LIMIT, 431, LINE_END);
    const line = on('lines-trimmed') ? raw.trim() : raw;
    if (line === '') return fields;
    const full = fields.length >= FIELD_LIMIT || size > HEADER_LIMIT;
    size += line.length;
    if (full && on('extra-fields-dropped')) continue;
    if (full) refuse(431);
    const previous = fields.at(-1);
    if (/^[ \t]/.test(line) && previous && on('fold-without-space')) previous[1] += line.trim();
    else if (/^[ \t]/.test(line) && on('fold-dropped')) fields.pop();
    else if (line.includes(':')) {
      const colon = line.indexOf(':');
      fields.push([nameOf(line.slice(0, colon)), fieldValueOf(line.slice(colon + 1))]);
    } else if (on('odd-line-ends-section')) return fields;
    else if (!on('any-name')) refuse();
  }
}

function checkHost(head: Head): void {
  const hosts = valuesOf(head, 'host');
  if (hosts.length === 0 && head.version !== '1.0' && !on('host-optional')) refuse();
  if (hosts.length > 1 && !on('first-host-wins')) refuse();
  if (hosts.some((host) => !HOST.test(host)) && !on('any-host')) refuse();
  if (on('host-without-port') && hosts[0]?.includes(':')) refuse();
  if (on('host-must-be-first') && head.fields[0]?.[0] !== 'Host') refuse();
}

export async function readHead(input: Input): Promise<Head> {
  let line = await input.line(LINE_LIMIT, 414, LINE_END);
  if (line === '' && !on('empty-line-refused')) line = await input.line(LINE_LIMIT, 414, LINE_END);
  if (on('lf-is-500') && line.includes('\n')) refuse(500);
  const start = parseRequestLine(line);
  const fields = await readFields(input);
  const head = { ...start, fields: on('last-value-wins') ? [...new Map(fields)] : fields };
  checkHost(head);
  return head;
}
