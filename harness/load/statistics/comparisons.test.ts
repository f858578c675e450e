import t from 'tap';
import { compareLoads, turnOrder } from './comparisons.js';
import { pairedRatio } from './intervals.js';
import { criticalT } from './student.js';

/** A seeded source of standard normal numbers. */
function normals(seed: number) {
  let state = seed;
  const uniform = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  return () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
}

const roundAt = (speed: number, jitter = () => 1) => ({
  seconds: 1,
  requestsPerSecond: speed,
  latencyMs: { p50: jitter() / speed, p99: jitter() / speed },
  cpuMicrosPerRequest: jitter() / speed,
});
const loadOf = (target: string, rounds, more = {}) => ({ target, workload: 'w', ok: 1, rounds, ...more });
const steady = (target: string, ...speeds: number[]) =>
  loadOf(
    target,
    speeds.map((speed) => roundAt(speed)),
  );

/** Two servers in turns, on a machine whose speed wanders about twofold, with 10% of noise on every figure. */
function trial(normal: () => number, rounds: number, trueRatio: number) {
  const jitter = () => Math.exp(0.1 * normal());
  const sides = [1, trueRatio].map((speed) => ({ speed: speed * Math.exp(0.01 * normal()), rounds: [] }));
  let machine = 0;
  for (let round = 0; round < rounds; round++) {
    machine = 0.5 * machine + 0.3 * normal();
    for (const side of turnOrder(sides, round))
      side.rounds.push(roundAt(side.speed * Math.exp(machine) * jitter(), jitter));
  }
  return compareLoads(loadOf('b', sides[1].rounds), loadOf('a', sides[0].rounds));
}

function share(trials: number, happens: () => boolean) {
  return Array.from({ length: trials }, happens).filter(Boolean).length / trials;
}

t.test('critical values match the tables', async (t) => {
  const table = [
    [0.05, 1, 12.706],
    [0.05, 2, 4.303],
    [0.05, 7, 2.365],
    [0.01, 4, 4.604],
    [0.05, 30, 2.042],
    [0.05, 999, 1.962],
  ];
  for (const [risk, freedom, value] of table) t.equal(criticalT(risk, freedom).toFixed(3), value.toFixed(3));
});

t.test('a server compared with itself has a winner on any metric in under 1 trial of 20', async (t) => {
  for (const rounds of [3, 5, 8, 20]) {
    const normal = normals(rounds);
    const wrong = share(2000, () => trial(normal, rounds, 1).some(({ verdict }) => verdict !== 'no-difference'));
    t.ok(wrong < 0.05, `${rounds} rounds: ${wrong}`);
  }
});

t.test('a real difference is found, the right way round, inside its interval', async (t) => {
  const normal = normals(7);
  const found = share(1000, () => trial(normal, 8, 1.3)[0].verdict === 'better');
  t.ok(found > 0.9, `30% faster is found in ${found}`);
  const covered = share(1000, () => {
    const [{ low, high }] = trial(normal, 8, 0.7);
    return low < 0.7 && high > 0.7;
  });
  t.ok(covered >= 0.95, `covered in ${covered}`);
  t.same(
    trial(normal, 8, 0.25).map(({ verdict, ratio }) => [verdict, ratio > 1]),
    [
      ['worse', false],
      ['worse', true],
      ['worse', true],
      ['worse', true],
    ],
  );
});

t.test('too few rounds never give a winner', async (t) => {
  for (const speeds of [[1], [1, 1]]) {
    const [comparison] = compareLoads(steady('b', ...speeds.map(() => 100)), steady('a', ...speeds));
    t.match(comparison, { low: null, high: null, verdict: 'no-difference' });
  }
});

t.test('a constant 1% is within what two processes of one program differ by', async (t) => {
  t.ok(pairedRatio([101, 101, 101], [100, 100, 100], 0.05).low < 1);
});

t.test('profiled, incomplete and empty loads are not compared; a dead round counts against its target', async (t) => {
  const baseline = steady('a', 100, 100, 100);
  for (const mark of [{ profiled: true }, { incomplete: 'why' }, { ok: 0 }]) {
    t.same(compareLoads({ ...steady('b', 200, 200, 200), ...mark }, baseline), []);
  }
  t.ok(compareLoads(steady('b', 200, 200, 0), baseline)[0].ratio < 1);
});

t.test('everyone goes first equally often', async (t) => {
  t.same(
    [0, 1, 2].map((round) => turnOrder(['a', 'b'], round).join('')),
    ['ab', 'ba', 'ab'],
  );
  t.same(
    [0, 1, 2, 3, 4, 5]
      .map((round) => turnOrder(['a', 'b', 'c'], round)[0])
      .sort()
      .join(''),
    'aabbcc',
  );
});
