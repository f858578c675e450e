import { randomBytes } from 'node:crypto';
import t from 'tap';
import { filterChain } from '../../chain/index.js';
import { connectTcp, listenTcp } from '../../transport/index.js';
import { echoFilter, streamFilter, streamsOf } from '../index.js';
import { connectionWith } from '../test-support/drive.js';

t.test('a server answers after the input has ended, and then closes', async (t) => {
  const sum = streamFilter(async ({ reader, writer }) => {
    let total = 0;
    while (await reader.hasMore()) total += await reader.readUint16();
    writer.writeString(`${total}`);
  });
  const [whole, cutOff] = [connectionWith(sum), connectionWith(sum)];
  whole.receive('\0', '\x01\0\x02');
  cutOff.receive('\0');
  for (const connection of [whole, cutOff]) connection.receiveEnd();
  t.same([await whole.closed, String(whole.takeSent())], [{ by: 'remote', graceful: true }, '3']);
  t.match(await cutOff.closed, { error: { code: 'END_OF_STREAM' } });
  for (const connection of [whole, cutOff]) connection.finish();
});

t.test('an unread reader pauses the connection, and a reset rejects both streams', async (t) => {
  const connection = connectionWith(streamFilter(undefined, { highWaterMark: 4 }));
  const { reader, writer } = streamsOf(connection);
  connection.receive('abcd', 'efgh');
  t.same([connection.isReading, reader.available], [false, 4]);
  t.equal(await reader.readString(8), 'abcdefgh');
  writer.writeUint8(1);
  const waiting = reader.readUint8();
  connection.receiveReset();
  await t.rejects(waiting, { code: 'STREAM_CLOSED', cause: { code: 'ECONNRESET' } });
  await t.rejects(writer.flush(), { code: 'STREAM_CLOSED' });
  connection.finish();
});

t.test('a writer that never waits for a stalled peer is refused', async (t) => {
  const connection = connectionWith(streamFilter(undefined, { maxBuffered: 1 << 20 }));
  const { writer } = streamsOf(connection);
  connection.stall();
  for (let i = 0; i < 40; i++) writer.write(Buffer.alloc(1 << 16));
  await t.rejects(writer.flush(), /write queue/);
  t.ok(connection.queuedBytes <= 1 << 20);
  connection.finish();
});

t.test('a client writes and reads 8 MiB at once through an echo server', async (t) => {
  const listener = await listenTcp(filterChain(echoFilter()));
  const connection = await connectTcp(filterChain(streamFilter()), { port: listener.port });
  const { reader, writer } = streamsOf(connection);
  const sent = randomBytes(8 << 20);
  const [received] = await Promise.all([
    reader.readInto(Buffer.alloc(sent.length)),
    writer.write(sent).writeUint8(7).close(),
  ]);
  t.ok(received.equals(sent));
  t.same([await connection.closed, await reader.readUint8()], [{ by: 'local', graceful: true }, 7]);
  await listener.close();
});
