import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { loadTarget } from '../load-target.js';

/** A server that answers with what it knows of its own start. */
export const SERVER = `
import { createServer } from 'node:http';
import { readFileSync } from 'node:fs';
const { argv, env, pid } = process;
createServer((request, response) => {
  if (request.url === '/die') { console.error('last words'); process.exit(3); }
  const config = argv.find((word) => word.endsWith('.conf'));
  response.end(JSON.stringify({ pid, cwd: process.cwd(), args: argv.slice(2), env, config: config && readFileSync(config, 'utf8') }));
}).listen(env.PORT, '127.0.0.1');
`;

/** Writes a target file and the files beside it into a folder with an awkward name. */
export function writeTarget(t, text, files = {}) {
  const name = `it's a $folder`;
  const folder = join(t.testdir({ [name]: { 'server.mjs': SERVER, ...files } }), name);
  writeFileSync(join(folder, 'mine.yaml'), typeof text === 'string' ? text : JSON.stringify(text, null, 2));
  return join(folder, 'mine.yaml');
}

export async function startCommand(t, command, files = {}, options = {}) {
  const target = await loadTarget(writeTarget(t, { roles: { http: { command } } }, files));
  const running = await target.start('http', options);
  t.teardown(() => running.stop());
  return running;
}

export async function ask({ port }) {
  return (await fetch(`http://127.0.0.1:${port}/`)).json();
}

export function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

export async function until(condition) {
  while (!(await condition())) await pause(10);
}

export const LINUX_ONLY = { skip: process.platform !== 'linux' && 'needs Linux' };
