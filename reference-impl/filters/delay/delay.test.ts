import t from 'tap';
import { delayFilter, echoFilter } from '../index.js';
import { connectionWith } from '../test-support/drive.js';

t.test('each message is held in its turn, and none outlives the connection', async (t) => {
  const connection = connectionWith(delayFilter({ readMs: 10, writeMs: 5 }), echoFilter());
  connection.receive('a', 'b', 'c');
  const after = (milliseconds) => {
    connection.clock.advance(milliseconds);
    return String(connection.takeSent());
  };
  t.same([14, 1, 9, 1].map(after), ['', 'a', '', 'b']);
  const held = connection.write(connection.memory.allocate(4));
  connection.finish();
  await t.rejects(held, { code: 'CONNECTION_CLOSED' });
});
