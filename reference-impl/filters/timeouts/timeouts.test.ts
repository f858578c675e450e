import t from 'tap';
import {
  activityCheckFilter,
  chunkingFilter,
  delayFilter,
  echoFilter,
  idleTimeoutFilter,
  silentConnectionFilter,
} from '../index.js';
import { connectionWith } from '../test-support/drive.js';

/** The time at which the connection begins to close. `script` maps times to what happens then. */
function closesAt(filters, script = {}) {
  const connection = connectionWith(...filters);
  let time = 0;
  for (; connection.isOpen && time < 1000; time += 10, connection.clock.advance(10)) {
    script[time]?.(connection);
    connection.takeSent();
  }
  connection.finish();
  return time;
}

const timeoutMs = 100;
const read = (connection) => connection.receive('x');
const write = (connection) => connection.send('x');
const slow = delayFilter({ readMs: 300 });

t.test('idle time runs only while there is nothing to do', async (t) => {
  const idle = idleTimeoutFilter({ timeoutMs });
  t.equal(closesAt([idle]), 100);
  t.equal(closesAt([idle], { 50: read, 140: write }), 240);
  t.equal(closesAt([idle, slow], { 50: read }), 450);
  t.equal(closesAt([idle, echoFilter()], { 0: (c) => c.stall(), 50: read, 500: (c) => c.unstall() }), 600);
});

t.test('work on a later message of the same read is not idleness', async (t) => {
  const filters = [idleTimeoutFilter({ timeoutMs }), chunkingFilter(1), slow, echoFilter()];
  t.equal(closesAt(filters, { 50: (connection) => connection.receive('ab') }), 750);
});

t.test('a filter that has left the chain closes nothing', async (t) => {
  const idle = idleTimeoutFilter({ timeoutMs });
  t.equal(closesAt([idle], { 50: (connection) => connection.chain.remove(idle) }), 1000);
});

t.test('an activity check does not wait for slow work', async (t) => {
  const check = activityCheckFilter({ timeoutMs });
  t.equal(closesAt([check], { 50: read, 140: write }), 240);
  t.equal(closesAt([check, slow], { 50: read }), 150);
});

t.test('only a connection that never speaks is silent', async (t) => {
  const silent = silentConnectionFilter({ timeoutMs });
  t.same([closesAt([silent]), closesAt([silent], { 90: read }), closesAt([silent], { 90: write })], [100, 1000, 1000]);
});

t.test('a time-out may depend on the connection, say goodbye, and is the reason for the close', async (t) => {
  t.equal(closesAt([idleTimeoutFilter({ timeoutMs: (c) => (c.bytesRead ? Infinity : 50) })], { 10: read }), 1000);
  const connection = connectionWith(idleTimeoutFilter({ timeoutMs, onTimeout: (c) => c.send('bye') }));
  connection.clock.advance(100);
  t.equal(String(connection.takeSent()), 'bye');
  connection.receiveEnd();
  t.match(await connection.closed, { by: 'local', error: { code: 'TIMEOUT' } });
  t.throws(() => idleTimeoutFilter({}), /timeoutMs/);
});
