import { sameName } from './syntax.js';

export type FieldKind =
  | 'connection'
  | 'content-length'
  | 'date'
  | 'expect'
  | 'host'
  | 'keep-alive'
  | 'proxy-connection'
  | 'te'
  | 'transfer-encoding'
  | 'upgrade';

/** A loop over a long slice of a head takes twice as long as this. */
const LONG_NAME = /^(?:con(?:nection|tent-length)|keep-alive|proxy-connection|transfer-encoding)$/i;

/** The field that the codec or the proxy acts on, if `name` is one. Its length leaves one or two to compare with. */
export function kindOf(name: string): FieldKind | undefined {
  const candidate = candidateFor(name);
  if (candidate === undefined) return undefined;
  return (name.length < 10 ? sameName(name, candidate) : LONG_NAME.test(name)) ? candidate : undefined;
}

/** RFC 9110 §7.6.1 */
export function isHopByHop(name: string): boolean {
  const kind = kindOf(name);
  return kind !== undefined && kind !== 'host' && kind !== 'date' && kind !== 'content-length' && kind !== 'expect';
}

function candidateFor(name: string): FieldKind | undefined {
  switch (name.length) {
    case 2:
      return 'te';
    case 4:
      return (name.charCodeAt(0) | 0x20) === 0x68 ? 'host' : 'date';
    case 6:
      return 'expect';
    case 7:
      return 'upgrade';
    case 10:
      return (name.charCodeAt(0) | 0x20) === 0x63 ? 'connection' : 'keep-alive';
    case 14:
      return 'content-length';
    case 16:
      return 'proxy-connection';
    case 17:
      return 'transfer-encoding';
    default:
      return undefined;
  }
}
