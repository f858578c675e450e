// What sendfile and splice save the reference: downloads for each of its CPU seconds, of a file and through a tunnel, in
// paired rounds. Needs Linux, two cores and wrk. About 8 s a round.
import type { ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startHelper, stopHelper } from '../../harness/load/generator/helper-process.js';
import { pinnableCores } from '../../harness/load/measure/cores.js';
import { cpuMsOf } from '../../harness/load/measure/usage.js';
import { turnOrder } from '../../harness/load/statistics/comparisons.js';
import { mean, pairedRatio } from '../../harness/load/statistics/intervals.js';
import { flags, printTable } from '../load/support.js';
import { runWrk } from './wrk.js';

const { rounds, mebibytes, folder } = flags({ rounds: 8, mebibytes: 4, folder: tmpdir() });
const [serverCore, loadCore] = pinnableCores();
if (serverCore === undefined || loadCore === undefined) throw new Error('This needs two cores and taskset.');

const children: ChildProcess[] = [];

async function start(core: number | undefined, ...words: string[]): Promise<{ pid: number; port: number }> {
  const child = startHelper(new URL('./bulk-server.js', import.meta.url), core, words);
  children.push(child);
  const [port] = await once(child, 'message', { signal: AbortSignal.timeout(30_000) });
  return { pid: child.pid as number, port };
}

async function measure(kind: string, source: string, core: number): Promise<(string | number)[][]> {
  const ways = await Promise.all(
    ['direct', 'copied', 'node'].map(async (way) => ({
      way,
      ...(await start(serverCore, kind, source, way)),
      rates: [] as number[],
    })),
  );
  // The first round is a warm-up.
  for (let round = 0; round <= rounds; round++) {
    for (const { pid, port, rates } of turnOrder(ways, round)) {
      const before = cpuMsOf([pid]);
      const downloads = await runWrk({ url: `http://127.0.0.1:${port}/`, core, depth: 1, seconds: 1, connections: 4 });
      if (round > 0) rates.push((1000 * downloads * mebibytes) / (cpuMsOf([pid]) - before));
    }
  }
  return ways.map(({ way, rates }) => {
    const { ratio, low, high } = pairedRatio(ways[0]?.rates ?? [], rates, 0.05);
    const text = `${ratio.toFixed(2)} (${low?.toFixed(2) ?? '?'} to ${high?.toFixed(2) ?? '?'})`;
    return [kind, way, mean(rates), way === 'direct' ? '1' : text];
  });
}

const own = mkdtempSync(join(folder, 'wireproof-bulk-'));
try {
  const file = join(own, 'download');
  writeFileSync(file, randomBytes(mebibytes * 2 ** 20));
  const origin = await start(loadCore, 'file', file, 'direct');
  const rows = [
    ...(await measure('file', file, loadCore)),
    ...(await measure('tunnel', String(origin.port), loadCore)),
  ];
  printTable(['Server', 'Way', 'MiB a CPU second', 'direct ÷ it (95%)'], rows);
} finally {
  await Promise.all(children.map((child) => stopHelper(child)));
  rmSync(own, { recursive: true });
}
