import assert from 'node:assert/strict';
import t from 'tap';
import { WorkerPool } from '../../pool/index.js';
import { echoFilter, stringFilter, workerFilter } from '../index.js';
import { connectionWith } from '../test-support/drive.js';

const pool = new WorkerPool({ module: new URL('../../pool/test-support/tasks.js', import.meta.url), maxSize: 2 });
t.teardown(() => pool.close());

async function answerTo(input, ...filters) {
  const connection = connectionWith(...filters, echoFilter());
  connection.receive(input);
  assert.equal(connection.isReading, false);
  connection.receiveEnd();
  const { error } = await connection.closed;
  connection.finish();
  return [String(connection.takeSent()), error?.message];
}

t.test('order is kept, and a failure stays with its connection', async (t) => {
  const words = [stringFilter({ terminator: ' ' }), workerFilter(pool, { name: 'shout' })];
  const answers = await Promise.all([
    answerTo('a longer drop words ', ...words),
    answerTo('b fail never ', ...words),
    answerTo('bytes', workerFilter(pool)),
  ]);
  t.same(answers, [
    ['A LONGER WORDS ', undefined],
    ['B ', 'no good'],
    ['BYTES', undefined],
  ]);
});
