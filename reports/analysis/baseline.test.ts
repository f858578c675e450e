import t from 'tap';
import { check, failure, latency, load, runOf, settings, silentLoad } from '../test-support/sample-run.js';
import { compareWithBaseline } from './baseline.js';
import { regressionCount } from './findings.js';

const changes = (before, now, tolerance = 0.2) =>
  compareWithBaseline(runOf(now), runOf(before), { source: 'old.json', tolerance });

t.test('new failures and fixes', async (t) => {
  const ids = ['broke', 'broke-softly', 'listed', 'unjudged', 'dropped'];
  const { newFailures, fixes, warnings } = changes(
    { cases: [...ids.map((id) => check({ id })), failure({ id: 'mended' }), failure({ id: 'still' })] },
    {
      cases: [
        failure({ id: 'broke' }),
        failure({ id: 'broke-softly', level: 'should' }),
        failure({ id: 'listed', expected: true }),
        check({ id: 'unjudged', verdict: 'error' }),
        check({ id: 'dropped', verdict: 'unsupported' }),
        check({ id: 'mended' }),
        failure({ id: 'still' }),
        failure({ id: 'new' }),
        failure({ id: 'new-softly', level: 'should' }),
      ],
    },
  );
  t.same(Object.fromEntries(newFailures.map(({ id, regression }) => [id, regression])), {
    ...{ broke: true, 'broke-softly': true, listed: false, unjudged: true, new: true, 'new-softly': false },
  });
  t.same(
    fixes.map(({ id }) => id),
    ['mended'],
  );
  t.match(warnings, [/no longer appl.*dropped/]);
});

t.test('targets are matched by name, or as they stand when each run has one', async (t) => {
  t.match(changes({ cases: [check({ target: 'old' })] }, { cases: [failure()] }), {
    newFailures: [{ before: 'pass' }],
    warnings: [/named old/],
  });
  const two = { cases: [check({ target: 'x' }), check({ target: 'y' })] };
  t.match(changes(two, { cases: [failure()] }), { newFailures: [{ before: 'absent' }], warnings: [/no checks of a/] });
});

t.test('throughput regresses past the tolerance and the noise, not before', async (t) => {
  const verdict = (before, now, tolerance) =>
    changes({ loads: [load(before)] }, { loads: [load(now)] }, tolerance).speed[0];
  t.match(verdict([990, 1000, 1010], [690, 700, 710]), {
    verdict: 'worse',
    regression: true,
    before: 1000,
    after: 700,
  });
  t.match(verdict([690, 700, 710], [990, 1000, 1010]), { verdict: 'better', regression: false });
  t.match(verdict([990, 1000, 1010], [890, 900, 910]), { verdict: 'no-difference' });
  t.match(verdict([990, 1000, 1010], [890, 900, 910], 0.05), { regression: true });
  t.match(verdict([600, 1000, 1400], [500, 700, 900]), { verdict: 'no-difference' }, 'the rounds overlap');
  t.match(verdict([1000], [700]), { verdict: 'no-difference' }, 'one round shows no noise');
  t.match(verdict([1000], [400]), { regression: true }, 'but halving is believed');
  const noisy = { loads: [load([690, 700, 710], { warnings: ['The machine was noisy.'] })] };
  t.equal(regressionCount(changes({ loads: [load([990, 1000, 1010])] }, noisy)), 0, 'nor do rounds with a warning');
});

t.test('at a fixed rate, median latency gates; so do requests that start to fail', async (t) => {
  const paced = (p50) => ({ loads: [load([100], { askedRate: 100, latencyMs: latency(p50) })] });
  t.same(
    changes(paced(1), paced(5))
      .speed.filter((row) => row.regression)
      .map((row) => row.metric),
    ['latencyMs.p50'],
  );
  t.equal(regressionCount(changes(paced(5), paced(1))), 0);
  t.same(
    changes({ loads: [load()] }, { loads: [silentLoad()] }).speed.map((row) => [row.metric, row.regression]),
    [
      ['requestsPerSecond', true],
      ['failed', true],
    ],
  );
});

t.test('speed from elsewhere is shown with a warning and does not gate', async (t) => {
  for (const [before, reason] of [
    [{ loads: [load()], machine: { cpu: 'other', cores: 2 } }, /another machine/],
    [{ loads: [load()], machine: undefined }, /not recorded/],
    [{ loads: [load()], versions: { wireproof: '0.0.1' } }, /another version/],
    [{ loads: [load([1000], { settings: settings({ connections: 8 }) })] }, /settings differ \(connections\)/],
    [{ loads: [load([1000], { engine: 'autocannon' })] }, /settings differ \(engine\)/],
  ]) {
    const result = changes(before, { loads: [load([10])] });
    t.match(result, { speed: [{ before: 1000, after: 10, warning: reason }], warnings: [reason] });
    t.equal(regressionCount(result), 0);
  }
  for (const mark of [{ profiled: true }, { incomplete: 'an agent was lost' }]) {
    const { speed, warnings } = changes({ loads: [load()] }, { loads: [load([10], mark)] });
    t.same(speed, []);
    t.match(warnings, [/Not compared/]);
  }
});
