import t from 'tap';
import { check, comparison, failure, load, runOf } from '../test-support/sample-run.js';
import { targetNames } from './cases.js';
import { mergeRuns } from './merge.js';

t.test('checks and loads of one target come together', async (t) => {
  const run = mergeRuns([
    runOf({ cases: [check()], command: 'one' }),
    runOf({ loads: [load()], command: 'two', interrupted: true }),
  ]);
  t.same([targetNames(run), run.command, run.interrupted, run.warnings], [['a'], 'one\ntwo', true, []]);
});

t.test('the same test twice gives two columns, and a warning about speed', async (t) => {
  const once = (row) =>
    runOf({ cases: [row], loads: [load(), load([5], { target: 'b' })], comparisons: [comparison(0.5, 'worse')] });
  const run = mergeRuns([once(check()), once(failure()), once(check())]);
  t.same(
    run.cases.map(({ target, verdict }) => `${target} ${verdict}`),
    ['a pass', 'a (2) fail', 'a (3) pass'],
  );
  t.match(run.comparisons[1], { target: 'b (2)', baseline: 'a (2)' });
  t.match(run.warnings, [/separate runs/]);
});

t.test('loads from two machines are not credited to one', async (t) => {
  const elsewhere = runOf({ loads: [load([5], { target: 'b' })], machine: { cpu: 'other' } });
  t.equal(mergeRuns([runOf({ loads: [load()] }), elsewhere]).machine, undefined);
  t.same(mergeRuns([runOf({ cases: [check()] }), elsewhere]).machine, { cpu: 'other' });
});
