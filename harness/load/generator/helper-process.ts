import { type ChildProcess, spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** Starts one of our own modules with a message channel. It must exit when that channel closes. */
export function startHelper(module: URL, core: number | undefined, words: readonly string[] = []): ChildProcess {
  const pin = core === undefined ? [] : ['taskset', '-c', String(core)];
  const [command = '', ...rest] = [...pin, process.execPath, fileURLToPath(module), ...words];
  return spawn(command, rest, { stdio: ['ignore', 'ignore', 'ignore', 'ipc'] });
}

export async function stopHelper(child: ChildProcess): Promise<void> {
  if (child.pid === undefined || child.exitCode !== null || child.signalCode !== null) return;
  const exited = new Promise((resolve) => child.once('exit', resolve));
  child.kill('SIGKILL');
  await exited;
}
