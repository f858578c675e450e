import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Test } from 'tap';

const MAIN = fileURLToPath(new URL('../../cli/main.js', import.meta.url));

/** A folder with these files, removed when the test ends. */
export function folderWith(t: Test, files: Record<string, string | Buffer> = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'wireproof load '));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  t.teardown(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Starts the real command line. Words in one string are split at spaces; those in a list are not. */
export function startCli(t: Test, words: string | string[], cwd = folderWith(t), env: Record<string, string> = {}) {
  const list = typeof words === 'string' ? words.split(' ') : words;
  const { NODE_OPTIONS: _, GITHUB_STEP_SUMMARY: __, ...inherited } = process.env;
  const child = spawn(process.execPath, [MAIN, ...list], { cwd, env: { ...inherited, ...env } });
  t.teardown(() => void child.kill('SIGKILL'));
  let output = '';
  const watchers = new Set<() => void>();
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      output += chunk;
      for (const watcher of watchers) watcher();
    });
  }
  const out = join(cwd, 'wireproof-report');
  const ended = once(child, 'close').then(([status]) => {
    const files = existsSync(out) ? readdirSync(out, { withFileTypes: true }).filter((entry) => entry.isFile()) : [];
    const written = Object.fromEntries(files.map(({ name }) => [name, readFileSync(join(out, name), 'utf8')]));
    const run = written['run.json'] ? JSON.parse(written['run.json']) : undefined;
    return { status, output, out, run, load: run?.loads[0], everything: output + Object.values(written).join('') };
  });
  /** Resolves once the output has matched this many times. */
  const said = (pattern: RegExp, times = 1) =>
    new Promise<void>((resolve, reject) => {
      const watcher = () => void (output.split(pattern).length > times && resolve());
      watchers.add(watcher);
      watcher();
      ended.then(() => reject(new Error(`It ended without saying ${pattern}:\n${output}`)));
    });
  return { child, ended, said, output: () => output };
}

export function runCli(...parameters: Parameters<typeof startCli>) {
  return startCli(...parameters).ended;
}
