import t from 'tap';
import { Parser } from 'tap-parser';
import { start } from '../cli/test-support/command-line.js';

const USER_TEST = `import t from '${import.meta.resolve('tap')}';
import { check, httpCase, suite, unsupported } from '${import.meta.resolve('wireproof')}';
import { testConformance } from '${import.meta.resolve('wireproof/tap')}';
const about = (level) => ({ level, spec: 'ours', title: 'a title' });
const mine = suite('mine', 'our own', [
  httpCase('soft', about('should'), async () => check(false, 'this', 'that # SKIP')),
  httpCase('lacking', about('must'), async () => unsupported('no route')),
]);
t.setTimeout(200_000);
await testConformance(t, { target: 'node-http', suites: [mine], select: ['mine@http', 'udp'], failOn: process.argv[2] });
`;

t.test('suites become subtests of a user’s own tap test', async (t) => {
  const cwd = t.testdir({ 'user.mjs': USER_TEST });
  const lenient = await start(process.execPath, ['user.mjs', 'must'], { cwd });
  t.equal(lenient.status, 0);
  const subtests = Parser.parse(lenient.stdout).filter(([type]) => type === 'assert');
  t.same(
    subtests.map(([, { name }]) => name),
    ['node-http: udp', 'node-http: mine'],
  );
  t.match(lenient.stdout, /not ok 1 - mine\/soft # TODO.*ok 2 - mine\/lacking # SKIP no route/s);

  const strict = await start(process.execPath, ['user.mjs', 'should'], { cwd });
  t.equal(strict.status, 1);
  t.match(strict.stdout, /not ok 1 - mine\/soft\n.*expected: this\n.*happened: "that # SKIP"/s);
});
