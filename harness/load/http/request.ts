import { z } from 'zod';
import { LIMITS } from '../spec.js';
import { bytesOf, type LoadRequest } from '../workload.js';

const TOKEN = /^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/;
const METHODS_WITH_CONTENT = new Set(['POST', 'PUT', 'PATCH']);
/** The encoder frames the body itself. */
const FRAMING = /^(?:content-length|transfer-encoding)$/i;
/** A mix repeats after about this many requests at most. */
const LONGEST_CYCLE = 100_000;

// These keep users' text from breaking out of its place in the request.
export const methodSchema = z
  .string()
  .max(64)
  .regex(/^[A-Za-z][A-Za-z_-]*$/, 'must be an HTTP method, such as GET')
  .refine((method) => method.toUpperCase() !== 'CONNECT', 'cannot be CONNECT');
export const pathSchema = z
  .string()
  .max(16_384)
  .regex(/^\/[\x21-\x7e]*$/, 'must start with "/" and have no spaces: the host always comes from the target');
export const headerNameSchema = z.string().max(256).regex(TOKEN, 'must be a header name, with no spaces or colon');
export const headerValueSchema = z
  .string()
  .max(65_536)
  .regex(/^[^\x00-\x08\x0a-\x1f\x7f]*$/, 'must be one line, with no control characters');
export const statusSchema = z.int().min(200).max(599);

const payloadSchema = z.union([
  z.string().max(LIMITS.bodyBytes),
  z.strictObject({ base64: z.string().max(Math.ceil(LIMITS.bodyBytes / 3) * 4) }),
  z.strictObject({ pattern: z.int().min(0).max(LIMITS.bodyBytes) }),
]);

export const requestsSchema = z
  .array(
    z.strictObject({
      method: methodSchema.optional(),
      path: pathSchema,
      headers: z
        .array(z.tuple([headerNameSchema, headerValueSchema]))
        .max(256)
        .optional(),
      body: payloadSchema.optional(),
      weight: z.number().positive().optional(),
      expectStatus: z.array(statusSchema).min(1).optional(),
      expectBody: payloadSchema.optional(),
    }),
  )
  .min(1)
  .max(LIMITS.requests);

/** What the response to one request is held to. */
export interface Expectation {
  /** True for HEAD. */
  readonly bodiless: boolean;
  /** The request says `Connection: close`, so none may follow it. */
  readonly closes: boolean;
  readonly statuses: readonly number[] | undefined;
  readonly body: Buffer | undefined;
}

export function expectationOf({ method, headers = [], expectStatus, expectBody }: LoadRequest): Expectation {
  const bodiless = method === 'HEAD';
  return {
    bodiless,
    closes: headers.some(([name, value]) => /^connection$/i.test(name) && /\bclose\b/i.test(value)),
    statuses: expectStatus,
    body: bodiless || expectBody === undefined ? undefined : bytesOf(expectBody),
  };
}

export function acceptsStatus({ statuses }: Expectation, status: number): boolean {
  return statuses ? statuses.includes(status) : status >= 200 && status < 400;
}

/** With Host, and without the fields that frame the body. */
export function headersOf({ headers = [] }: LoadRequest, authority: string): (readonly [string, string])[] {
  const given = headers.filter(([name]) => !FRAMING.test(name));
  return given.some(([name]) => name.toLowerCase() === 'host') ? given : [['Host', authority], ...given];
}

export function encodeRequest(request: LoadRequest, authority: string): Buffer {
  const { method = 'GET', path } = request;
  const body = bytesOf(request.body ?? '');
  const headers = headersOf(request, authority);
  if (body.length > 0 || METHODS_WITH_CONTENT.has(method)) headers.push(['Content-Length', String(body.length)]);
  const fields = headers.map(([name, value]) => `${name}: ${value}\r\n`).join('');
  return Buffer.concat([Buffer.from(`${method} ${path} HTTP/1.1\r\n${fields}\r\n`), body]);
}

/** One cycle of a mix, as indexes: each request in proportion to its weight, spread evenly. Equal ones keep their order. */
export function mixCycle(requests: readonly LoadRequest[]): number[] {
  const weights = requests.map(({ weight = 1 }) => weight);
  const total = weights.reduce((sum, weight) => sum + weight);
  const fits = (scale: number): boolean =>
    total * scale <= LONGEST_CYCLE &&
    weights.every((weight) => Math.abs(weight * scale - Math.round(weight * scale)) < 1e-9);
  const scale = [1, 10, 100, 1000].find(fits) ?? LONGEST_CYCLE / total;
  return weights
    .flatMap((weight, index) => {
      const turns = Math.max(1, Math.round(weight * scale));
      // Each starts at its own offset, so that the rare ones do not all fall together.
      const offset = (index + 0.5) / weights.length;
      return Array.from({ length: turns }, (_, turn) => ({ index, place: (turn + offset) / turns }));
    })
    .sort((a, b) => a.place - b.place)
    .map(({ index }) => index);
}
