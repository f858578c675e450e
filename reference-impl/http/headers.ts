import { consistsOf, FIELD_VALUE, isToken, listMembers, sameName } from './codec/syntax.js';
import { InvalidHeaderError } from './errors.js';

export type HeadersInit = Iterable<readonly [string, string]> | Readonly<Record<string, string | number>>;

/** Handlers set the same few constants again and again, so what has passed `check` is remembered, by its length. */
function remembering(check: (text: string) => boolean): (text: string) => boolean {
  const passed = new Array<string | undefined>(64).fill(undefined);
  return (text) => {
    if (passed[text.length & 63] === text) return true;
    if (!check(text)) return false;
    if (text.length < 64) passed[text.length] = text;
    return true;
  };
}

/** Shared, so nothing may be pushed on an empty list of fields. */
const NO_FIELDS: string[] = [];
const isValidName = remembering(isToken);
const isValidValue = remembering((text) => consistsOf(FIELD_VALUE, text));

/**
 * The fields of a message, in their order and spelling. Names match without regard to case.
 * A value has one character for each byte, so only Latin-1 can be set.
 *
 * @example
 * response.headers.set('Cache-Control', 'no-store').add('Set-Cookie', 'a=1').add('Set-Cookie', 'b=2');
 */
export class HttpHeaders implements Iterable<[string, string]> {
  /** @internal Names and values in turn, all of them valid. */
  declare fields: string[];
  /** @internal The names that an HTTP/2 peer has kept out of compression tables, as each later hop must. */
  declare neverIndexed?: Set<string>;

  constructor(initial?: HeadersInit) {
    this.fields = NO_FIELDS;
    if (initial !== undefined) addAll(this, initial);
  }

  /** @internal For fields that have been checked already. */
  static trusted(fields: string[]): HttpHeaders {
    const headers = new HttpHeaders();
    headers.fields = fields;
    return headers;
  }

  /** @internal A copy with the fields whose names pass `keep`. */
  filtered(keep: (name: string) => boolean): HttpHeaders {
    const { fields, neverIndexed } = this;
    const kept: string[] = [];
    for (let at = 0, to = 0; at < fields.length; at += 2) {
      if (!keep(fields[at] as string)) continue;
      kept[to++] = fields[at] as string;
      kept[to++] = fields[at + 1] as string;
    }
    const copy = HttpHeaders.trusted(kept);
    if (neverIndexed !== undefined) copy.neverIndexed = neverIndexed;
    return copy;
  }

  get size(): number {
    return this.fields.length / 2;
  }

  /** The value, with those of repeated fields joined by commas. */
  get(name: string): string | undefined {
    let joined: string | undefined;
    for (let at = this.#find(name, 0); at >= 0; at = this.#find(name, at + 2)) {
      joined = joined === undefined ? this.fields[at + 1] : `${joined}, ${this.fields[at + 1]}`;
    }
    return joined;
  }

  getAll(name: string): string[] {
    return this.fields.filter((_, at) => at % 2 === 1 && sameName(this.fields[at - 1] as string, name));
  }

  /** The members of a list of tokens, such as `Connection`, in lower case. */
  tokens(name: string): string[] {
    return listMembers(this.get(name) ?? '');
  }

  has(name: string): boolean {
    return this.#find(name, 0) >= 0;
  }

  /** @throws InvalidHeaderError for a name or value that could break out of its line. */
  add(name: string, value: string | number): this {
    const text = typeof value === 'number' ? String(value) : value;
    if (!isValidName(name)) throw new InvalidHeaderError('The field name', name);
    // The value is left out of the message: it may be a credential.
    if (typeof text !== 'string' || !isValidValue(text)) throw new InvalidHeaderError('The value of', name);
    if (this.fields.length === 0) this.fields = [name, text];
    else this.fields.push(name, text);
    return this;
  }

  /** Like `add`, in place of any fields of that name. */
  set(name: string, value: string | number): this {
    this.add(name, value);
    if (this.fields.length > 2) this.#dropAllButLast(name);
    return this;
  }

  delete(name: string): this {
    for (let at = this.#find(name, 0); at >= 0; at = this.#find(name, at)) this.fields.splice(at, 2);
    return this;
  }

  clear(): this {
    this.fields = [];
    return this;
  }

  *[Symbol.iterator](): IterableIterator<[string, string]> {
    for (let at = 0; at < this.fields.length; at += 2) yield [this.fields[at] as string, this.fields[at + 1] as string];
  }

  #dropAllButLast(name: string): void {
    for (let at = this.#find(name, 0); at < this.fields.length - 2; at = this.#find(name, at))
      this.fields.splice(at, 2);
  }

  #find(name: string, from: number): number {
    const { fields } = this;
    for (let at = from; at < fields.length; at += 2) if (sameName(fields[at] as string, name)) return at;
    return -1;
  }
}

function addAll(headers: HttpHeaders, fields: HeadersInit): void {
  if (fields instanceof HttpHeaders && fields.neverIndexed) headers.neverIndexed = fields.neverIndexed;
  for (const [name, value] of Symbol.iterator in fields ? fields : Object.entries(fields)) headers.add(name, value);
}
