// What a target may make of a request. A case lists every reading that the RFC allows.
import type { HttpRequest, status } from 'wireproof';

/** A request as the target understood it: from `/inspect`, or as it reached the upstream. */
export interface Parsed {
  readonly method: string;
  readonly target: string;
  readonly fields: readonly (readonly [name: string, value: string])[];
  /** Only behind a proxy. */
  readonly forwarded?: HttpRequest;
}

export interface Understanding {
  readonly description: string;
  holds(parsed: Parsed): boolean;
}

export type Reading =
  | { readonly kind: 'refused'; readonly codes: Parameters<typeof status>; readonly silently: boolean }
  | { readonly kind: 'accepted'; readonly content?: string; readonly as?: Understanding; readonly onlyForwarded?: true }
  | { readonly kind: 'routed' }
  | { readonly kind: 'unfinished'; readonly misreadAs?: string };

/** Answered with one of these statuses, and not passed on. */
export function refused(...codes: Parameters<typeof status>): Reading {
  return { kind: 'refused', codes, silently: false };
}

/** Where the RFC says only "reject": any error status, or a close. */
export const rejected: Reading = { kind: 'refused', codes: ['4xx', '5xx'], silently: true };

/** Answered as a plain request is, with this content if there is any. The next request is then read correctly. */
export function accepted(content?: string): Reading {
  return { kind: 'accepted', content };
}

export function acceptedAs(understanding: Understanding): Reading {
  return { kind: 'accepted', as: understanding };
}

/** Open to a proxy alone. */
export function forwardedAs(understanding: Understanding): Reading {
  return { kind: 'accepted', as: understanding, onlyForwarded: true };
}

/** Handed to the application, which may have no such resource: any status but 400 and the 5xx ones. */
export const routed: Reading = { kind: 'routed' };

/** The body is never taken for a whole one, and nothing after it is taken for a request. */
export const unfinished: Reading = { kind: 'unfinished' };

/** The same, but judging the size alone: an answer is wrong only if it shows this content. */
export function notMisreadAs(content: string): Reading {
  return { kind: 'unfinished', misreadAs: content };
}

export function valuesOf({ fields }: Parsed, name: string): string[] {
  return fields.filter(([candidate]) => candidate.toLowerCase() === name.toLowerCase()).map(([, value]) => value);
}

/** Repeated lines may have been joined by commas. */
export function hasField(name: string, value: string | RegExp): Understanding {
  return {
    description: `${name} read as ${typeof value === 'string' ? JSON.stringify(value) : value}`,
    holds(parsed) {
      const values = valuesOf(parsed, name);
      return values.length > 0 && (typeof value === 'string' ? values.join() === value : value.test(values.join()));
    },
  };
}

export function lacksField(name: string): Understanding {
  return {
    description: `no trace of ${name} in the header`,
    holds: ({ fields }) => !fields.flat().some((text) => text.toLowerCase().includes(name.toLowerCase())),
  };
}
