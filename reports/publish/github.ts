import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { WireproofError } from '../../common/errors.js';
import { VERSION } from '../../common/version.js';
import { type Download, download } from '../files/download.js';
import { count, shorten } from '../text/words.js';

export interface GitHubAccess {
  readonly apiUrl: string;
  readonly token: string;
  /** How to wait out a rate limit; tests pass their own. */
  readonly wait?: (ms: number) => Promise<unknown>;
}

export interface GitHubReply extends Download {
  readonly json: unknown;
}

const MOST_ATTEMPTS = 3;
const LONGEST_WAIT_S = 90;
const MOST_REPLY_BYTES = 64 * 1024 * 1024;

const problem = z.object({
  message: z.string(),
  errors: z.array(z.union([z.string(), z.object({ message: z.string().optional() })])).optional(),
});

const REMEDIES: Readonly<Record<number, string>> = {
  401: 'Set GITHUB_TOKEN to a token that has not expired.',
  403: 'Give the job "permissions: pull-requests: write". A pull request from a fork gets a read-only token, and a locked one takes no comments.',
  404: 'Check the number and --repo, and that the token may read this repository.',
  410: 'The pull request is gone, or the repository takes no comments.',
  422: 'GitHub refused the comment’s content, or took it for spam. Try again later.',
};

function problemIn(reply: GitHubReply): string {
  const { message = '', errors = [] } = problem.safeParse(reply.json).data ?? {};
  const details = errors.map((error) => (typeof error === 'string' ? error : error.message));
  return shorten([message, ...details].filter(Boolean).join(': '), 300);
}

/** The seconds that GitHub asks a client to wait, if this reply is a rate limit. */
function rateLimitWait(reply: GitHubReply): number | undefined {
  if (reply.status !== 403 && reply.status !== 429) return undefined;
  const retryAfter = reply.headers.get('retry-after');
  if (retryAfter !== null) return /^\d+$/.test(retryAfter) ? Number(retryAfter) : 60;
  if (reply.headers.get('x-ratelimit-remaining') === '0') {
    return Math.max(1, Math.ceil(Number(reply.headers.get('x-ratelimit-reset')) - Date.now() / 1000) || 60);
  }
  return reply.status === 429 || /rate limit/i.test(problemIn(reply)) ? 60 : undefined;
}

export function refusal(reply: GitHubReply, doing: string): WireproofError {
  const reason = problemIn(reply);
  const remedy = REMEDIES[reply.status] ?? 'Check GITHUB_API_URL, or try again later.';
  return new WireproofError(
    'GITHUB',
    `GitHub answered ${reply.status}${reason && ` (${reason})`} when asked to ${doing}.`,
    remedy,
  );
}

function jsonOf(body: Buffer): unknown {
  try {
    return JSON.parse(body.toString());
  } catch {
    return undefined;
  }
}

/** One call of the REST API. Waits out short rate limits, and repeats after a server error unless that could post twice. */
export async function callGitHub(
  access: GitHubAccess,
  method: string,
  url: string,
  body?: object,
): Promise<GitHubReply> {
  const headers = {
    accept: 'application/vnd.github+json',
    authorization: `Bearer ${access.token}`,
    'user-agent': `wireproof/${VERSION}`,
    'x-github-api-version': '2022-11-28',
    ...(body && { 'content-type': 'application/json' }),
  };
  for (let attempt = 1; ; attempt++) {
    const answer = await download(url, MOST_REPLY_BYTES, { method, headers, body: body && JSON.stringify(body) });
    const reply = { ...answer, json: jsonOf(answer.body) };
    const limited = rateLimitWait(reply);
    if (limited !== undefined && (limited > LONGEST_WAIT_S || attempt === MOST_ATTEMPTS)) {
      throw new WireproofError(
        'GITHUB_RATE_LIMIT',
        'GitHub’s rate limit has been reached.',
        `Try again in ${count(limited, 'second')}.`,
      );
    }
    const mayRepeat = reply.status >= 500 && method !== 'POST' && attempt < MOST_ATTEMPTS;
    if (limited === undefined && !mayRepeat) return reply;
    await (access.wait ?? sleep)((limited ?? attempt) * 1000);
  }
}
