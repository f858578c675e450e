import t from 'tap';
import { didYouMean, suggest } from './suggest.js';

t.test('a slip finds its word, and a stranger none', async (t) => {
  const known = ['run', 'report', 'connections', 'expectedFailures', 'c'];
  const typed = ['rnu', 'reprot', 'conn', 'expected_failures', 'REPORT', 'x', 'zebra', 'r'.repeat(10_000)];
  t.same(
    typed.map((word) => suggest(word, known)),
    ['run', 'report', 'connections', 'expectedFailures', 'report', undefined, undefined, undefined],
  );
  t.equal(didYouMean('rnu', known), 'Did you mean "run"? ');
  t.equal(didYouMean('zebra', known), '');
});
