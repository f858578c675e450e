import { execFile } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export interface WrkRun {
  readonly url: string;
  readonly core: number;
  readonly depth: number;
  readonly seconds: number;
  /** Default 64. */
  readonly connections?: number;
}

const PIPELINE_SCRIPT = fileURLToPath(new URL('./pipeline.lua', import.meta.url));

export async function bodyOverHttp1(url: string): Promise<string> {
  const request = (url.startsWith('https') ? https : http).get(url, { agent: false, rejectUnauthorized: false });
  return text((await once(request, 'response'))[0]);
}

/** Loads `url`, and returns the number of responses. Any failed request voids the run. */
export async function runWrk({ url, core, depth, seconds, connections = 64 }: WrkRun): Promise<number> {
  const script = depth > 1 ? ['-s', PIPELINE_SCRIPT, url, '--', String(depth)] : [url];
  const words = ['-c', String(core), 'wrk', '-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '10s', ...script];
  const { stdout } = await promisify(execFile)('taskset', words).catch((error: Error) => {
    throw new Error(`wrk did not run. On Debian: apt-get install wrk\n${error.message}`);
  });
  const requests = Number(/(\d+) requests in/.exec(stdout)?.[1]);
  if (!(requests > 0) || /Non-2xx|Socket errors/.test(stdout)) throw new Error(`Requests to ${url} failed:\n${stdout}`);
  return requests;
}
