import { spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const MAIN = fileURLToPath(new URL('../main.js', import.meta.url));

/** Keeps a test away from the real job summary and the real GitHub, and from the colour settings of whoever runs it. */
export const cleanEnvironment = () =>
  Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(GITHUB_|GH_|GIT_|TAP|NODE_OPTIONS$|NO_COLOR$|FORCE_COLOR$)/.test(name),
    ),
  );

/** Resolves when the program has ended. Its process is the promise's `child`. */
export function start(program, words, { cwd = undefined, env = {} } = {}) {
  const child = spawn(program, words, { cwd, env: { ...cleanEnvironment(), ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const ended = new Promise((resolve) => child.on('close', (status) => resolve({ status, ...output })));
  return Object.assign(ended, { child });
}

export const wireproof = (words, options = {}) => start(process.execPath, [MAIN, ...words], options);

export const savedRun = (folder) => JSON.parse(readFileSync(join(folder, 'wireproof-report/run.json'), 'utf8'));

export const textOfAllFiles = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => readFileSync(join(entry.parentPath, entry.name), 'utf8'))
    .join('\n');
