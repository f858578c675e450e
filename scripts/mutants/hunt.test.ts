import t from 'tap';
import { builtInSuites } from '../../scenarios/index.js';
import { familyNames, hunt, unproven } from './hunt.js';

t.setTimeout(900_000);
const suites = await builtInSuites();
const proven = new Set();

for (const name of familyNames()) {
  await t.test(`the ${name} mutants are caught, and their correct program passes`, { timeout: 600_000 }, async (t) => {
    const result = await hunt(name, suites);
    t.same(result.problems, []);
    for (const id of result.proven) proven.add(id);
  });
}

for (const suite of suites) {
  const ids = unproven(suite, proven);
  t.ok(ids.length < suite.cases.length / 10, `under 10% of ${suite.name} is failed by no mutant`, { ids });
}
