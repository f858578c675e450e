// What many agents cost the coordinator and Redis. Needs redis-server, which it starts on loopback. About 40 s.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { Coordinator } from '../../harness/load/agents/coordinator.js';
import { connectRedis, parseRedisUrl } from '../../harness/load/agents/redis.js';
import { startHelper, stopHelper } from '../../harness/load/generator/helper-process.js';
import { urlTarget } from '../../harness/targets/api.js';
import { claimPort } from '../../harness/targets/ports.js';
import { flags, judge, measure, oneRequest, peakMiB, printTable } from './support.js';

const { agents, seconds, rate } = flags({ agents: 100, seconds: 30, rate: 10_000 });
const { port } = await claimPort();
const url = `redis://127.0.0.1:${port}`;
const redis = parseRedisUrl(url);

const server = spawn('redis-server', ['--bind', '127.0.0.1', '--port', String(port), '--save', ''], { cwd: tmpdir() });
process.on('exit', () => server.kill());
await new Promise((resolve) => server.stdout.on('data', (text) => /ready to accept/i.test(text) && resolve(text)));
const fleet = startHelper(new URL('./simulated-agents.js', import.meta.url), undefined, [
  url,
  String(agents),
  String(rate),
]);
await once(fleet, 'message');

const observer = await connectRedis(redis);
async function redisFigures(): Promise<(name: string) => number> {
  const info = await observer.info('everything');
  return (name) => Number(new RegExp(`^${name}:(.*)`, 'm').exec(info)?.[1]);
}

const source = await Coordinator.connect({ redis, count: agents, workers: 1, waitMs: 30_000, progress() {} });
const [before, memoryBefore, cpuBefore, began] = [
  await redisFigures(),
  peakMiB(process.pid),
  process.cpuUsage(),
  performance.now(),
];
const midway = new Promise((resolve) => setTimeout(resolve, seconds * 500)).then(redisFigures);
// Nothing is sent to the URL: it only has to pass the agents' allow list.
const options = { agents, source, rate: agents * rate, durationMs: seconds * 1000, warmupMs: 0 };
const [row] = (await measure(oneRequest('/'), [urlTarget(`http://127.0.0.1:${port}/`)], options)).loads;
const [{ user, system }, elapsed, after] = [
  process.cpuUsage(cpuBefore),
  (performance.now() - began) / 1000,
  await redisFigures(),
];
const perSecond = (name: string): number => (after(name) - before(name)) / seconds;

printTable(
  [`${agents} agents, ${rate} requests a second each, ${seconds} s`, 'Cost'],
  [
    ['Coordinator CPU, % of a core', (user + system) / 10_000 / seconds],
    ['Coordinator peak memory, MiB', peakMiB(process.pid)],
    ['  of which added by the run', peakMiB(process.pid) - memoryBefore],
    ['Redis CPU, % of a core', 100 * (perSecond('used_cpu_user') + perSecond('used_cpu_sys'))],
    ['Redis peak memory, MiB', after('used_memory_peak') / 2 ** 20],
    ['Redis connections', (await midway)('connected_clients')],
    ['Redis commands a second', perSecond('total_commands_processed')],
    ['Into Redis, MiB a second', perSecond('total_net_input_bytes') / 2 ** 20],
    ['Seconds beyond the measured ones', elapsed - seconds],
  ],
);
judge('every agent’s every request was counted', !row?.incomplete && row?.ok === agents * rate * seconds);
observer.disconnect();
await Promise.all([source.close(), stopHelper(fleet)]);
process.exit();
