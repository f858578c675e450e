import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import t from 'tap';
import { shellCommand } from './shell-quote.js';

t.test('a shell gives back the very words', async (t) => {
  const words = [...fc.sample(fc.string(), { seed: 1, numRuns: 500 }), '', '~', '*', '$(true)', 'a\nb', "'", 'é'];
  const printed = execFileSync('sh', ['-c', `printf '%s\\0' ${shellCommand(words)}`], { encoding: 'utf8' });
  t.same(printed.split('\0').slice(0, -1), words);
  t.equal(shellCommand(['run', 'http/a@proxy', '--url=http://h:1/']), 'run http/a@proxy --url=http://h:1/');
});
