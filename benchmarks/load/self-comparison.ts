// Compares a server with a second process of itself, again and again. About 15 s a trial.
import { loadTarget } from '../../harness/targets/api.js';
import { builtIn, flags, judge, measure, printTable } from './support.js';

const { target, trials, rounds, seconds } = flags({ target: 'node-http', trials: 20, rounds: 8, seconds: 0.5 });
const server = await loadTarget(target);
const options = { rounds, durationMs: seconds * 1000, warmupMs: 200 };

const rows: (string | number)[][] = [];
let winners = 0;
for (let trial = 1; trial <= trials; trial++) {
  const { comparisons } = await measure(builtIn('plaintext'), [server, { ...server, name: 'twin' }], options);
  const speed = comparisons.find(({ metric }) => metric === 'requestsPerSecond');
  if (!speed) throw new Error(`Trial ${trial} gave no comparison.`);
  const decided = comparisons.filter(({ verdict }) => verdict !== 'no-difference').map(({ metric }) => metric);
  if (decided.length > 0) winners++;
  rows.push([trial, speed.ratio, speed.low ?? '', speed.high ?? '', decided.join(', ') || 'none']);
}

printTable(['Trial', 'Throughput ratio', 'Low', 'High', 'Metrics with a winner'], rows);
judge(`a winner on any metric in at most 1 trial of 20 (${winners} of ${trials})`, winners <= Math.ceil(trials / 20));
