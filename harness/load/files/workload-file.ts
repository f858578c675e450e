import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { messageOf } from '../../../common/errors.js';
import { readUserFile } from '../../../common/user-file.js';
import { headerNameSchema, headerValueSchema, methodSchema, pathSchema } from '../http/request.js';
import { LIMITS } from '../spec.js';
import type { LoadRequest, Workload } from '../workload.js';
import { encodePath, mergeHeaders, readBody, rememberCredentials, workloadNameOf } from './user-input.js';

// Numbers are read as text, so that a header's `1.10` or a body's `007` stays as it was written.
function numberSchema(syntax: RegExp, least: number, most: number, what: string): z.ZodType<number, string> {
  return z
    .string()
    .trim()
    .refine((text) => syntax.test(text) && Number(text) >= least && Number(text) <= most, `it must be ${what}`)
    .transform(Number);
}

function wholeNumber(least: number, most: number): z.ZodType<number, string> {
  return numberSchema(/^\d+(?:\.0+)?$/, least, most, `a whole number from ${least} to ${most}`);
}

const status = wholeNumber(200, 599);
const headers = z.record(headerNameSchema, z.string().trim().pipe(headerValueSchema)).nullish();

const request = z.strictObject({
  method: z.string().trim().toUpperCase().pipe(methodSchema).optional(),
  path: z.string().trim().transform(encodePath).pipe(pathSchema),
  weight: numberSchema(/^\d*\.?\d+$/, Number.MIN_VALUE, 1e9, 'a number above 0, such as 3 or 0.25').optional(),
  headers,
  body: z.string().optional(),
  bodyFile: z.string().optional(),
  expectStatus: z.union([status.transform((one) => [one]), z.array(status).min(1)]).optional(),
  expectBody: z.string().optional(),
});

const workloadFile = z.strictObject({
  name: z.string().trim().min(1).max(100).optional(),
  title: z.string().trim().max(300).optional(),
  role: z.enum(['http', 'https', 'proxy']).default('http'),
  connections: wholeNumber(1, LIMITS.connections).optional(),
  pipelining: wholeNumber(1, LIMITS.pipelining).optional(),
  idleConnections: wholeNumber(0, LIMITS.connections).optional(),
  headers,
  requests: z.array(request).min(1, 'the list is empty\nAdd a request, such as "- path: /".').max(LIMITS.requests),
});

/** Reads a weighted mix of requests from YAML or JSON. It has no place for a host. */
export async function readWorkloadFile(file: string): Promise<Workload> {
  const options = { kind: 'workload file', maxBytes: 2 ** 20, scalarsAsText: true };
  const { value, mistake } = await readUserFile(file, workloadFile, options);
  const { requests: entries, headers: common, name = workloadNameOf(file), title, ...shape } = value;
  const requests: LoadRequest[] = [];
  let room: number = LIMITS.bodyBytes;
  for (const [index, { bodyFile, headers: own, ...entry }] of entries.entries()) {
    const where = ['requests', index, 'bodyFile'];
    if (bodyFile !== undefined && entry.body !== undefined) {
      throw mistake(where, 'a request has both body and bodyFile.', 'Remove one of them.');
    }
    const read =
      bodyFile === undefined
        ? undefined
        : await readBody(resolve(dirname(file), bodyFile), room).catch((error: unknown) => {
            throw mistake(
              where,
              messageOf(error).split('\n')[0] as string,
              'The path starts at the workload file’s folder.',
            );
          });
    room -= read?.size ?? 0;
    const merged = mergeHeaders(Object.entries(common ?? {}), Object.entries(own ?? {}));
    requests.push({ ...entry, headers: merged, body: read?.body ?? entry.body });
  }
  requests.forEach(rememberCredentials);
  const summary = requests.length === 1 ? 'One request' : `A mix of ${requests.length} requests`;
  return { name, title: title ?? summary, ...shape, traffic: { requests } };
}
