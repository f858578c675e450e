import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { setImmediate as turn } from 'node:timers/promises';
import t from 'tap';
import { whyNoEpoll } from '../../native/index.js';
import { allowsRings, countDescriptors } from '../../native/test-support/rings.js';
import { ByteString } from '../chain/index.js';
import { until } from '../filters/test-support/drive.js';
import { filterChain, listenTcp, Reactor } from '../index.js';

if (whyNoEpoll()) t.plan(0, whyNoEpoll());

/** Connections that have each been sent `greeting`, in as many batches as it takes to have a ring opened. */
async function warmed(t, count, options = {}) {
  const rings = countDescriptors('io_uring');
  const listener = await listenTcp(filterChain(), { reactor: new Reactor({ poller: 'epoll' }), ...options });
  t.teardown(() => listener.close({ graceMs: 1 }));
  const clients = [];
  while (clients.length < count) {
    clients.push(connect(listener.port, listener.host));
    await until(() => listener.connections.size === clients.length);
  }
  const connections = [...listener.connections];
  const greeting = 'x'.repeat(Math.ceil(300 / count));
  for (const letter of greeting) await Promise.all(connections.map((each) => each.write(new ByteString(letter))));
  return { listener, clients, connections, greeting, newRings: () => countDescriptors('io_uring') - rings };
}

t.test('each of many connections gets its own bytes, has them counted, and the ring goes with the last', async (t) => {
  const { listener, clients, connections, greeting, newRings } = await warmed(t, 150);
  if (allowsRings) t.equal(newRings(), 1);
  const messages = connections.map((_, index) => `${index}\xe9;`.repeat(index % 7 === 0 ? 3000 : index * 9 + 1));
  await Promise.all(connections.map((each, index) => each.write(new ByteString(messages[index]))));
  t.same(
    connections.map((each) => [each.bytesWritten, each.queuedBytes]),
    messages.map((message) => [greeting.length + message.length, 0]),
  );
  const received = Promise.all(clients.map((client) => client.setEncoding('latin1').reduce((all, part) => all + part)));
  await listener.close();
  t.same(
    await received,
    messages.map((message) => greeting + message),
  );
  t.equal(newRings(), 0);
});

t.test('what a full socket leaves of a message waits, and follows in order', async (t) => {
  const { clients, connections, greeting } = await warmed(t, 3);
  let sent = greeting;
  for (let number = 0; connections.every((each) => each.canWrite); number++) {
    const message = `${number};`.padEnd(7001, '.');
    sent += message;
    for (const each of connections) each.send(new ByteString(message));
    // Input lets a connection write on without waiting for a turn.
    for (const client of clients) client.write('?');
    await turn();
  }
  const received = Promise.all(clients.map((client) => text(client)));
  for (const each of connections) void each.close();
  t.ok((await received).every((each) => each === sent));
});

t.test('a peer that has gone fails its own write, and no other', async (t) => {
  const { clients, connections } = await warmed(t, 3, { onError() {} });
  connections[1].pauseReading();
  await once(clients[1].resetAndDestroy(), 'close');
  const results = await Promise.allSettled(connections.map((each) => each.write(new ByteString('last'))));
  t.same(
    results.map(({ status }) => status),
    ['fulfilled', 'rejected', 'fulfilled'],
  );
  for (const client of clients) client.destroy();
});

t.test('a probe that writes to another connection of the batch repeats and reorders nothing', async (t) => {
  let onWrite = () => {};
  const { clients, connections, greeting } = await warmed(t, 3, { probes: [{ onWrite: () => onWrite() }] });
  const large = 'L'.repeat(20_000);
  onWrite = () => {
    onWrite = () => {};
    connections[2].send(large);
  };
  await Promise.all(connections.map((each) => each.write(new ByteString('first'))));
  for (const each of connections) void each.close();
  const first = `${greeting}first`;
  t.same(await Promise.all(clients.map((client) => text(client))), [first, first, first + large]);
});

t.test('WIREPROOF_IO_URING=0 opens no ring', async (t) => {
  t.intercept(process, 'env', { value: { ...process.env, WIREPROOF_IO_URING: '0' } });
  const { clients, newRings } = await warmed(t, 3);
  t.equal(newRings(), 0);
  for (const client of clients) client.destroy();
});
