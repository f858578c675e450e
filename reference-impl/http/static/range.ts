import { listMembers } from '../codec/syntax.js';

export interface ByteRange {
  readonly start: number;
  readonly length: number;
}

/**
 * The one range to send, or undefined for the whole file. RFC 9110 §14.2 lets a server ignore the field, and this
 * does so for one that is invalid or that asks for several separate ranges.
 */
export function chooseRange(field: string | undefined, size: number): ByteRange | 'unsatisfiable' | undefined {
  if (field === undefined || !/^bytes=/i.test(field) || size === 0) return undefined;
  const members = listMembers(field.slice('bytes='.length));
  const spans: [start: number, end: number][] = [];
  for (const member of members) {
    const [, first, last] = /^(\d+)?-(\d+)?$/.exec(member) ?? [];
    if ((first ?? last) === undefined || Number(last) < Number(first)) return undefined;
    const start = first === undefined ? Math.max(0, size - Number(last)) : Number(first);
    const end = first === undefined || last === undefined ? size : Math.min(size, Number(last) + 1);
    if (start < end) spans.push([start, end]);
  }
  const [head, ...rest] = spans.sort((a, b) => a[0] - b[0]);
  if (head === undefined) return members.length > 0 ? 'unsatisfiable' : undefined;
  for (const [start, end] of rest) {
    if (start > head[1]) return undefined;
    head[1] = Math.max(head[1], end);
  }
  return { start: head[0], length: head[1] - head[0] };
}
