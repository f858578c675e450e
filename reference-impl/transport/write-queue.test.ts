import fc from 'fast-check';
import t from 'tap';
import { ByteString, filterChain, HeapBuffer, TestConnection } from '../index.js';
import { echo } from './test-support/handlers.js';

const pattern = (from, length) => Buffer.from(Array.from({ length }, (_, index) => (from + index) % 251));

t.test('any mix of writes and stalls arrives whole and in order, and completes in order', async (t) => {
  const write = fc.record({
    spelling: fc.constantFrom('text', 'array', 'pooled', 'borrowed', 'cloned'),
    length: fc.oneof(fc.nat(40), fc.constantFrom(16_383, 16_384, 70_000)),
  });
  const step = fc.oneof({ arbitrary: write, weight: 3 }, fc.nat(40_000), fc.constant('stall'));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 14 }), (steps) => {
      const connection = new TestConnection(filterChain(), { writeQueueLimit: Infinity });
      const completed = [];
      let total = 0;
      let count = 0;
      for (const next of steps) {
        if (next === 'stall') connection.stall();
        else if (typeof next === 'number') connection.unstall(next);
        else {
          const bytes = pattern(total, next.length);
          const message = {
            text: () => new ByteString(bytes.toString('latin1')),
            array: () => bytes,
            pooled: () => connection.memory.allocate(bytes.length).put(bytes).flip(),
            borrowed: () => HeapBuffer.borrow(bytes, 0, bytes.length),
            cloned: () => HeapBuffer.wrap(bytes),
          }[next.spelling]();
          const cloner = next.spelling === 'cloned' ? (it) => HeapBuffer.wrap(Buffer.from(it.toBytes())) : undefined;
          const index = count++;
          connection.send(message, { cloner, completion: (error) => completed.push(error ?? index) });
          if (next.spelling === 'borrowed' || cloner) bytes.fill(0);
          total += next.length;
        }
      }
      connection.unstall();
      const intact = connection.takeSent().equals(pattern(0, total)) && connection.queuedBytes === 0;
      connection.finish();
      return intact && completed.length === count && completed.every((value, index) => value === index);
    }),
    { seed: 7, numRuns: 150 },
  );
  t.pass();
});

t.test('the writes for one read leave in one call', async (t) => {
  const thrice = {
    handleRead(ctx) {
      for (const part of [new ByteString('a'), Buffer.from('b'), 'é']) ctx.write(part);
      return ctx.stop();
    },
  };
  const connection = new TestConnection(filterChain(thrice));
  connection.receive('x', 'y');
  t.same(connection.takeWrites().map(String), ['abé', 'abé']);
});

t.test('connections that write in turn do not mix their bytes', async (t) => {
  const connections = [new TestConnection(filterChain()), new TestConnection(filterChain())];
  for (const [index, letter] of [...'aAbBcC'].entries()) connections[index % 2].send(Buffer.from(letter));
  t.same(
    connections.map((connection) => connection.takeSent().toString()),
    ['abc', 'ABC'],
  );
});

t.test('a full queue pauses reading, refuses a writer that goes on, and recovers', async (t) => {
  const events = [];
  const probes = [{ onQueueFull: () => events.push('full'), onQueueDrained: () => events.push('drained') }];
  const connection = new TestConnection(filterChain(echo), { writeQueueLimit: 8, probes });
  connection.stall();
  connection.receive('12345', '6789', 'end');
  t.same([connection.canWrite, connection.isReading, connection.queuedBytes], [false, false, 9]);
  t.throws(() => connection.send('x'), { code: 'WRITE_QUEUE_FULL' });
  await t.rejects(connection.write('x'), { code: 'WRITE_QUEUE_FULL' });
  const writable = connection.notifyCanWrite();
  connection.unstall();
  await writable;
  t.equal(connection.takeSent().toString(), '123456789end');
  t.same(events, ['full', 'drained']);
  connection.finish();
});

t.test('the cloner is called only when the message has to wait', async (t) => {
  let clones = 0;
  const cloner = (message) => (++clones ? message.duplicate() : message);
  const connection = new TestConnection(filterChain());
  connection.send(HeapBuffer.from('a'), { cloner });
  t.equal(clones, 0);
  connection.stall();
  connection.send(HeapBuffer.from('b'), { cloner });
  t.equal(clones, 1);
});

t.test('closing fails each queued write and waiter once', async (t) => {
  const connection = new TestConnection(filterChain(), { writeQueueLimit: 2 });
  const codes = [];
  const completion = (error) => codes.push(error?.code);
  connection.stall();
  connection.send('a', { completion });
  connection.send('b', { completion });
  connection.whenWritable(completion);
  connection.receiveReset();
  connection.terminate();
  connection.send('c', { completion });
  t.same(codes, Array(4).fill('CONNECTION_CLOSED'));
  t.match(connection.closeReason, { by: 'remote', graceful: false, error: { code: 'ECONNRESET' } });
  connection.finish();
});

t.test('close sends what is queued, then lingers for a peer that is still sending', async (t) => {
  const connection = new TestConnection(filterChain(echo));
  connection.stall();
  connection.send('tail');
  const closed = connection.close();
  t.notOk(connection.outputEnded);
  connection.unstall();
  t.same([connection.takeSent().toString(), connection.outputEnded], ['tail', true]);
  connection.clock.advance(1500);
  connection.receive('unwanted');
  connection.clock.advance(1500);
  t.equal(connection.closeReason, undefined);
  connection.clock.advance(500);
  t.same(await closed, { by: 'local', graceful: true });
  connection.finish();
});

t.test('a peer that never stops sending, or never reads, is let go', async (t) => {
  const talker = new TestConnection(filterChain());
  talker.close();
  for (let second = 0; second < 30; second++) {
    talker.receive('x');
    talker.clock.advance(1000);
  }
  t.ok(talker.closeReason);

  const deaf = new TestConnection(filterChain());
  deaf.stall();
  const write = deaf.write('x');
  deaf.takeSent();
  deaf.clock.advance(60_000);
  await t.rejects(write, { cause: { code: 'TIMEOUT' } });
  t.ok(deaf.wasReset);
  deaf.finish();
});
