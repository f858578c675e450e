import { on, refuse } from './switches.js';

export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const PATH_AND_QUERY = /^\/(?:[\w!$&'()*+,;=:@/?.~-]|%[\da-f]{2})*$/i;
const ABSOLUTE = /^https?:\/\/([^/?]*)(.*)$/i;

export interface RequestLine {
  readonly method: string;
  /** In origin form, or `*`. */
  readonly target: string;
  /** From a target in absolute form. */
  readonly authority?: string;
  readonly version: string;
}

function wordsOf(line: string): string[] {
  if (on('line-split-on-any-space')) return line.trim().split(/\s+/).slice(0, 3);
  if (on('leading-junk-skipped')) return line.replace(/^[^A-Z]+/, '').split(' ');
  if (on('version-optional') && !line.includes(' HTTP/')) return [...line.split(' '), 'HTTP/1.1'];
  if (on('any-target')) return /^(\S+) (.*) (\S+)$/s.exec(line)?.slice(1) ?? [];
  return line.split(' ');
}

function methodOf(word: string): string {
  if (!TOKEN.test(word) && !on('any-method')) refuse();
  if (on('known-methods-only') && !['GET', 'HEAD', 'POST', 'OPTIONS'].includes(word)) refuse();
  if (on('method-by-prefix') && word.startsWith('GET')) return 'GET';
  return on('method-upper-cased') ? word.toUpperCase() : word;
}

function versionOf(word: string): string {
  if (on('any-version')) return word.endsWith('/1.0') ? '1.0' : '1.1';
  const version = /^HTTP\/(\d\.\d)$/.exec(word)?.[1] ?? refuse();
  if (!version.startsWith('1') || (on('only-1.1') && version !== '1.1')) refuse(505);
  return version;
}

function targetOf(word: string, method: string): Pick<RequestLine, 'target' | 'authority'> {
  if (on('any-target')) return { target: word };
  if (word === '*' && method === 'OPTIONS' && !on('origin-form-only')) return { target: word };
  const [, authority, rest] = (!on('origin-form-only') && ABSOLUTE.exec(word)) || [];
  const target = rest === undefined ? word : rest || '/';
  if (authority !== undefined && !/^[^@]+$/.test(authority) && !on('any-authority')) refuse();
  if (!PATH_AND_QUERY.test(target)) refuse();
  if (on('narrow-target') && !/^(\/\w*)(\/\w+)*(\?\w+=\w+)?$/.test(target)) refuse();
  return { authority, target: on('target-decoded') ? decodeURIComponent(target) : target };
}

export function parseRequestLine(line: string): RequestLine {
  const words = wordsOf(line);
  const [first = '', second = '', third = ''] = words;
  if (words.length !== 3) refuse(on('word-count-is-500') ? 500 : 400);
  const method = methodOf(first);
  return { method, ...targetOf(second, method), version: versionOf(third) };
}
