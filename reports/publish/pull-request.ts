import { z } from 'zod';
import { WireproofError } from '../../common/errors.js';
import { renderMarkdown } from '../formats/markdown.js';
import type { Run } from '../schema/run.js';
import { callGitHub, type GitHubAccess, refusal } from './github.js';

export interface PullRequest {
  /** `owner/name`. */
  readonly repository: string;
  readonly number: number;
  /** Tells apart the comments of several jobs on one pull request. */
  readonly commentName: string;
}

export interface Commented {
  readonly action: 'created' | 'updated';
  readonly url: string | undefined;
}

/** GitHub counts characters, of which a text never has more than it has bytes. */
const MOST_COMMENT_BYTES = 65_536;
const MOST_PAGES = 100;

const comment = z.object({ id: z.number(), body: z.string().nullish(), html_url: z.string().optional() });

async function findComments(access: GitHubAccess, firstPage: string, marker: string): Promise<number[]> {
  const ids: number[] = [];
  let url: string | undefined = firstPage;
  for (let page = 0; url !== undefined; page++) {
    // The token goes to the API's own host only, whatever a Link header says.
    if (page === MOST_PAGES || !url.startsWith(`${new URL(access.apiUrl).origin}/`)) {
      throw new WireproofError(
        'GITHUB',
        `The list of comments leaves the API’s host or passes ${MOST_PAGES} pages.`,
        'Check GITHUB_API_URL.',
      );
    }
    const reply = await callGitHub(access, 'GET', url);
    const comments = z.array(comment).safeParse(reply.json).data;
    if (reply.status !== 200 || comments === undefined) throw refusal(reply, 'list the comments');
    ids.push(...comments.filter(({ body }) => body?.startsWith(marker)).map(({ id }) => id));
    url = /<([^>]+)>;\s*rel="next"/.exec(reply.headers.get('link') ?? '')?.[1];
  }
  return ids;
}

/** Keeps one comment on the pull request current: it is found again by a hidden first line. */
export async function commentOnPullRequest(run: Run, pull: PullRequest, access: GitHubAccess): Promise<Commented> {
  const marker = `<!-- wireproof:${Buffer.from(pull.commentName).toString('hex')} -->`;
  const body = `${marker}\n${renderMarkdown(run, MOST_COMMENT_BYTES - marker.length - 1)}`;
  const issues = `${access.apiUrl.replace(/\/+$/, '')}/repos/${pull.repository}/issues`;
  const thread = `${issues}/${pull.number}/comments`;

  const latest = (await findComments(access, `${thread}?per_page=100`, marker)).at(-1);
  if (latest !== undefined) {
    const reply = await callGitHub(access, 'PATCH', `${issues}/comments/${latest}`, { body });
    if (reply.status === 200) return { action: 'updated', url: comment.safeParse(reply.json).data?.html_url };
    // A comment that was deleted meanwhile, or is somebody else's, gives way to a new one.
    if (reply.status !== 404 && reply.status !== 403) throw refusal(reply, 'update the comment');
  }
  const reply = await callGitHub(access, 'POST', thread, { body });
  if (reply.status !== 201) throw refusal(reply, 'add a comment');
  return { action: 'created', url: comment.safeParse(reply.json).data?.html_url };
}
