// npm run bench [-- SCENARIO… --targets a,b --rounds N --seconds S]
// Requests for each CPU second of the server, on one core, under wrk or h2load, as ratios to node-http from
// paired rounds. The scenario `wire` compares the load engine with wrk instead.
import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { messageOf } from '../common/errors.js';
import { pairedRatio } from '../harness/load/statistics/intervals.js';
import { measureScenario, SCENARIOS } from './speed/scenarios.js';

const median = (values: readonly number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] as number;

function ratioText(values: readonly number[], baseline: readonly number[] | undefined): string {
  if (baseline === undefined || values === baseline) return baseline ? '1' : '';
  const { ratio, low, high } = pairedRatio(values, baseline, 0.05);
  return `${ratio.toFixed(2)} (${low?.toFixed(2) ?? '?'} to ${high?.toFixed(2) ?? '?'})`;
}

function compareWithWrk(rounds: number, seconds: number): void {
  const script = fileURLToPath(new URL('./load/wire-speed.js', import.meta.url));
  const words = ['--against', 'wrk', '--rounds', String(rounds), '--seconds', String(seconds)];
  console.log();
  spawnSync(process.execPath, [script, ...words], { stdio: 'inherit' });
}

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      targets: { type: 'string' },
      rounds: { type: 'string', default: '16' },
      seconds: { type: 'string', default: '1' },
    },
  });
  const [rounds, seconds] = [Number(values.rounds), Number(values.seconds)];
  if (![rounds, seconds].every((value) => Number.isInteger(value) && value >= 1 && value <= 600)) {
    throw new Error('--rounds and --seconds are whole numbers from 1 to 600.');
  }
  console.log(
    `${cpus()[0]?.model}, ${cpus().length} cores, Node.js ${process.version}; ${rounds} rounds of ${seconds} s`,
  );
  const usual = [...Object.keys(SCENARIOS), ...(values.targets === undefined ? ['wire'] : [])];
  for (const name of positionals.length > 0 ? positionals : usual) {
    if (name === 'wire') {
      compareWithWrk(rounds, seconds);
      continue;
    }
    const scenario = SCENARIOS[name];
    if (scenario === undefined)
      throw new Error(`There is no scenario "${name}". Choose from ${Object.keys(SCENARIOS).join(', ')}, wire.`);
    const results = await measureScenario(scenario, values.targets?.split(',') ?? scenario.targets, rounds, seconds);
    console.log(
      `\n| ${name} | requests a CPU second | to node-http (95%) | the reference to it (95%) |\n|---|---|---|---|`,
    );
    for (const [target, rates] of results) {
      const reference = results.get('reference');
      const cells = [
        Math.round(median(rates)).toLocaleString('en'),
        ratioText(rates, results.get('node-http')),
        reference ? ratioText(reference, rates) : '',
      ];
      console.log(`| ${target} | ${cells.join(' | ')} |`);
    }
  }
}

main().catch((error) => {
  console.error(messageOf(error));
  process.exit(2);
});
