import t from 'tap';
import { HeapBuffer } from '../../buffer/index.js';
import { chunkingFilter } from '../index.js';
import { connectionWith } from '../test-support/drive.js';

t.test('reads and writes are cut, and a write completes once, with its last piece', async (t) => {
  const seen = [];
  const below = {
    handleWrite(ctx) {
      seen.push(String(ctx.message));
      return ctx.invoke();
    },
  };
  const connection = connectionWith(below, chunkingFilter(3));
  connection.receive('abcdefg');
  t.same(connection.takeReceived().map(String), ['abc', 'def', 'g']);
  const constant = HeapBuffer.from('1234');
  connection.send(constant, { completion: () => seen.push('done') });
  await connection.flush();
  await connection.write(constant);
  await connection.write(connection.memory.allocate(4).putString('5678').flip());
  t.same(seen, ['123', '4', 'done', '123', '4', '567', '8']);
  connection.finish();
  t.throws(() => chunkingFilter(0), { code: 'USAGE' });
});
