import { linkSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { ensureWritableFolder, writeAtomic } from './write-atomic.js';

t.test('a file is replaced, never written over', async (t) => {
  const folder = t.testdir({ a: 'old' });
  linkSync(join(folder, 'a'), join(folder, 'reader'));
  writeAtomic(join(folder, 'a'), 'new');
  writeAtomic(join(folder, 'deep/er/b'), 'made');
  t.same(
    ['a', 'reader', 'deep/er/b'].map((name) => readFileSync(join(folder, name), 'utf8')),
    ['new', 'old', 'made'],
  );
});

t.test('a failure names the path and leaves nothing behind', async (t) => {
  const folder = t.testdir({ file: '', taken: {} });
  t.throws(() => writeAtomic(join(folder, 'taken'), 'x'), { code: 'CANNOT_WRITE', message: /taken: EISDIR/ });
  t.throws(() => ensureWritableFolder(join(folder, 'file', 'out')), { code: 'CANNOT_WRITE', message: /out: ENOTDIR/ });
  t.same(readdirSync(folder), ['file', 'taken']);
});
