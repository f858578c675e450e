// Measures servers whose latency is known in advance. About 30 s.
import type { BenchOptions } from '../../harness/load/measure/options.js';
import type { LoadResult } from '../../reports/schema/loads.js';
import { judge, measure, oneRequest, printTable, withKnownServer } from './support.js';

const rows: (string | number)[][] = [];

async function trial(
  label: string,
  path: string,
  options: BenchOptions,
): Promise<Record<'p50' | 'p90' | 'p99', number>> {
  const { loads } = await withKnownServer((target) =>
    measure(oneRequest(path), [target], { durationMs: 2000, ...options }),
  );
  const { ok, failed, requestsPerSecond, latencyMs } = loads[0] as LoadResult;
  const [p50 = 0, p90 = 0, p99 = 0] = [latencyMs.p50, latencyMs.p90, latencyMs.p99].map((ms) => ms ?? Number.NaN);
  rows.push([label, options.rate ?? 'closed loop', ok, failed, requestsPerSecond, p50, p90, p99]);
  return { p50, p90, p99 };
}

// After the freeze, the server needs some 50 ms to work off the 500 requests ahead of the one at p90.
const near = (value: number, truth: number): boolean => value > truth * 0.95 && value < truth * 1.2;

const freezing = { rate: 1000, warmupMs: 0, durationMs: 5000 };
const frozen = [
  await trial('Freezes for 1 s of 5', '/freeze', freezing),
  await trial('Freezes for 1 s of 5, -c 10', '/freeze', { ...freezing, connections: 10 }),
];
const steady = [];
for (const rate of [10, 1000, 5000]) steady.push(await trial('Always 100 ms', '/delay/100', { rate }));
const alone = await trial('Immediate, -c 1', '/', { connections: 1 });
const paced = await trial('Immediate', '/', { rate: 2000 });

printTable(['Server', 'Rate', 'Ok', 'Failed', 'Requests/s', 'p50 ms', 'p90 ms', 'p99 ms'], rows);
judge(
  'a freeze gives p90 near 500 ms and p99 near 950 ms',
  frozen.every(({ p90, p99 }) => near(p90, 500) && near(p99, 950)),
);
judge(
  'a steady server gives p50 near 100 ms at every rate',
  steady.every(({ p50 }) => near(p50, 100)),
);
judge('pacing adds under 0.25 ms to the median, where a timer would add 0.5 or more', paced.p50 - alone.p50 < 0.25);
