// A recording gives methods, paths, headers and bodies. Its hosts only decide which entries belong to the service:
// every request goes to the target.
import { z } from 'zod';
import { isSecretName, redactUrl } from '../../../common/redact.js';
import { readUserFile } from '../../../common/user-file.js';
import { requestsSchema } from '../http/request.js';
import { LIMITS } from '../spec.js';
import type { LoadRequest, Payload, Workload } from '../workload.js';
import { encodePath, rememberCredentials, workloadNameOf } from './user-input.js';

export const MAX_HAR_BYTES = 64 * 2 ** 20;

/** These belong to the recorded connection. So do HTTP/2's pseudo-headers, which start with a colon. */
const CONNECTION_FIELDS =
  /^(?::.*|host|connection|keep-alive|proxy-.*|te|upgrade|http2-settings|expect|content-length|transfer-encoding)$/i;

const pairs = z.array(z.object({ name: z.string(), value: z.string().nullish() })).nullish();
const recordedRequest = z.object({
  method: z.string(),
  url: z.string(),
  headers: pairs,
  postData: z
    .object({
      mimeType: z.string().nullish(),
      text: z.string().nullish(),
      encoding: z.string().nullish(),
      params: pairs,
    })
    .nullish(),
});
const harFile = z.object({ log: z.object({ entries: z.array(z.object({ request: recordedRequest })) }) });

interface Entry {
  readonly index: number;
  readonly url: URL;
  readonly recorded: z.infer<typeof recordedRequest>;
}

function isPlainHttp({ url, recorded }: Entry): boolean {
  const upgrades = recorded.headers?.some(
    ({ name, value }) => /^upgrade$/i.test(name) && /websocket/i.test(value ?? ''),
  );
  return /^https?:$/.test(url.protocol) && !/^connect$/i.test(recorded.method) && !upgrades;
}

/** The target's own host if the recording has it, and else the one with the most entries. */
function serviceHost(entries: readonly Entry[], targets: readonly (URL | undefined)[]): string {
  const counts = new Map<string, number>();
  for (const { url } of entries) counts.set(url.host, (counts.get(url.host) ?? 0) + 1);
  const own = targets.find((url) => url && counts.has(url.host));
  return own?.host ?? [...counts].sort((a, b) => b[1] - a[1])[0]?.[0] ?? '';
}

function bodyOf({ postData }: Entry['recorded']): Payload | undefined {
  if (postData?.text) return postData.encoding === 'base64' ? { base64: postData.text } : postData.text;
  const fields = postData?.params?.map(({ name, value }) => [name, value ?? '']) ?? [];
  return fields.length > 0 ? new URLSearchParams(fields).toString() : undefined;
}

/** Browsers leave uploaded files out of a recording, and the boundaries with them. */
function lacksBody({ recorded: { postData } }: Entry): boolean {
  return /^multipart\//i.test(postData?.mimeType ?? '') && !postData?.text;
}

function requestOf({ url, recorded }: Entry): LoadRequest {
  const body = bodyOf(recorded);
  const headers = (recorded.headers ?? [])
    .filter(({ name }) => !CONNECTION_FIELDS.test(name.trim()))
    .map(({ name, value }): [string, string] => [name.trim(), (value ?? '').trim()]);
  const type = recorded.postData?.mimeType;
  if (body && type && !headers.some(([name]) => /^content-type$/i.test(name))) headers.push(['Content-Type', type]);
  return { method: recorded.method.trim().toUpperCase(), path: encodePath(url.pathname + url.search), headers, body };
}

/** Reads a HAR as a mix with each entry once. `targets` has each target's URL, or undefined for one that we start. */
export async function readHar(file: string, targets: readonly (URL | undefined)[]): Promise<Workload> {
  const { value, mistake } = await readUserFile(file, harFile, { kind: 'HAR file', maxBytes: MAX_HAR_BYTES });
  const all = value.log.entries.map(({ request: recorded }, index): Entry => {
    if (URL.canParse(recorded.url)) return { index, url: new URL(recorded.url), recorded };
    throw mistake(
      ['log', 'entries', index, 'request', 'url'],
      'this is not a whole URL.',
      'Begin it with http:// or https://.',
    );
  });
  const sendable = all.filter((entry) => isPlainHttp(entry) && !lacksBody(entry));
  const host = serviceHost(sendable, targets);
  const entries = sendable.filter(({ url }) => url.host === host);
  if (entries.length === 0 || entries.length > LIMITS.requests) {
    const cause = `the recording has ${entries.length} HTTP requests to send.`;
    throw mistake(['log', 'entries'], cause, `Record from 1 to ${LIMITS.requests} of them.`);
  }

  const recorded = entries.map(requestOf);
  const [issue] = requestsSchema.safeParse(recorded).error?.issues ?? [];
  if (issue) {
    const [position, part] = issue.path;
    const where = ['log', 'entries', (entries[Number(position)] as Entry).index, 'request'];
    throw mistake(where, `this request’s ${String(part)}: ${issue.message}.`, 'Correct or remove the entry.');
  }
  recorded.forEach(rememberCredentials);
  for (const { url } of entries) redactUrl(url);

  // Credentials were given to the recorded host, and no other gets them unasked.
  const trusted = targets.every((url) => url?.host === host);
  const requests = recorded.map((request) => ({
    ...request,
    headers: request.headers?.filter(([name]) => trusted || !isSecretName(name)),
  }));
  const withheld = requests.some(({ headers }, index) => headers?.length !== recorded[index]?.headers?.length);
  const warnings = [
    all.length > entries.length &&
      `${all.length - entries.length} of the recording’s ${all.length} entries were left out: they are for other hosts, are not plain HTTP, or lack their body.`,
    withheld &&
      'The recorded cookies and credentials were not sent, since the target is another host. Give any that it needs with -H.',
  ].filter((warning) => warning !== false);
  const title = `${requests.length} recorded ${requests.length === 1 ? 'request' : 'requests'}`;
  return { name: workloadNameOf(file), title, role: 'http', traffic: { requests }, warnings };
}
