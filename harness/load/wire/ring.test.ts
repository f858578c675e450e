// The sockets and rounds of a generator that has io_uring.
import { once } from 'node:events';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import t from 'tap';
import { whyNoEpoll } from '../../../native/index.js';
import { allowsRings, countDescriptors } from '../../../native/test-support/rings.js';
import { runRound, specOf } from '../test-support/rounds.js';
import { listen } from '../test-support/servers.js';
import { Dialer } from './dialer.js';
import { wireEngine } from './engine.js';
import { readBuffer } from './load-socket.js';

if (whyNoEpoll()) t.plan(0, whyNoEpoll());

/** A socket that has had enough short reads to be on the ring. */
async function onRing(t) {
  const server = net.createServer({ pauseOnConnect: true, noDelay: true });
  const dialer = new Dialer({ host: '127.0.0.1', port: (await listen(t, server)).port }, 'epoll', 1);
  const events = new EventTarget();
  const tell = (name) => (detail) => events.dispatchEvent(new CustomEvent(name, { detail }));
  const next = async (name) => (await once(events, name))[0].detail;
  const client = { dialer, next, read: [], isOnRing: false, onRead() {} };
  client.socket = dialer.dial({
    onAccepted() {},
    onOpen: tell('open'),
    onRead(bytes, length) {
      client.read.push(Buffer.from(bytes.subarray(0, length)));
      client.isOnRing = bytes !== readBuffer;
      client.onRead();
      tell('read')();
    },
    onDrain: tell('drain'),
    onEnd: tell('over'),
    onBroken: tell('over'),
  });
  t.teardown(() => {
    client.socket.close();
    dialer.close();
  });
  [[client.peer]] = await Promise.all([once(server, 'connection'), next('open')]);
  for (let reads = 0; reads < 17; reads++) await Promise.all([next('read'), client.peer.write('.')]);
  if (allowsRings && !client.isOnRing) throw new Error('The socket has not moved to the ring.');
  client.read.length = 0;
  return client;
}

t.test('bytes keep their order as a socket moves between the ring and epoll, and the end comes last', async (t) => {
  const sizes = fc.array(
    fc.oneof({ arbitrary: fc.integer({ min: 1, max: 300 }), weight: 20 }, fc.constantFrom(8191, 8192, 8193, 200_000)),
    { maxLength: 80, size: 'max' },
  );
  const property = fc.asyncProperty(sizes, async (lengths) => {
    const { peer, read, next } = await onRing(t);
    const parts = lengths.map((length, index) => Buffer.alloc(length, `${index};`));
    const over = next('over');
    for (const [index, part] of parts.entries()) {
      peer.write(part);
      if (index % 5 > 0) await turn();
    }
    peer.end();
    return (await over) === null && Buffer.concat(read).equals(Buffer.concat(parts));
  });
  await t.resolves(fc.assert(property, { seed: 17, numRuns: 8 }));
});

t.test('a reset has its code, after the last words', async (t) => {
  const { peer, read, next } = await onRing(t);
  peer.write('goodbye');
  peer.resetAndDestroy();
  t.equal(await next('over'), 'ECONNRESET');
  t.equal(String(Buffer.concat(read)), 'goodbye');
});

t.test('what the ring cannot send waits, and leaves in order', async (t) => {
  const client = await onRing(t);
  const parts = [];
  client.onRead = () =>
    client.dialer.afterReads(() => {
      for (const length of [7001, 10]) {
        parts.push(Buffer.alloc(length, `${parts.length};`));
        client.socket.write(parts.at(-1));
      }
      if (!client.socket.congested) client.peer.write('.');
    });
  client.peer.write('.');
  while (!client.socket.congested) await client.next('read');
  client.onRead = () => {};
  const received = buffer(client.peer);
  await client.next('drain');
  client.socket.close();
  t.ok((await received).equals(Buffer.concat(parts)));
});

t.test('a socket that is closed sends its last write first, and the peer sees the end', async (t) => {
  const client = await onRing(t);
  client.onRead = () =>
    client.dialer.afterReads(() => {
      client.socket.write(Buffer.from('last'));
      client.socket.close();
    });
  client.peer.write('.');
  t.equal(String(await buffer(client.peer)), 'last');
});

t.test('a socket that outlasts its ring is read by epoll again', async (t) => {
  const client = await onRing(t);
  client.dialer.close();
  for (let reads = 0; reads < 20; reads++) await Promise.all([client.next('read'), client.peer.write('.')]);
  t.same([client.read.length, client.isOnRing], [20, false]);
});

const alone = (spec) => wireEngine(spec, true);
const OK = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok';

/** Answers 40 requests on each connection, and then has `misbehave` see to the next. */
async function roundAgainst(t, misbehave, more) {
  let served = 0;
  const server = net.createServer((socket) => {
    let own = 0;
    socket
      .on('error', () => {})
      .on('data', () => {
        if (++own === 41) return misbehave(socket);
        served++;
        socket.write(OK);
      });
  });
  const { port } = await listen(t, server);
  const rings = countDescriptors('io_uring');
  const round = await runRound(specOf(port, { poller: 'epoll', requestLimit: 50, ...more }), alone);
  t.equal(countDescriptors('io_uring'), rings);
  return { ...round, served };
}

t.test('each request of a round has its one outcome', async (t) => {
  const stalled = await roundAgainst(t, () => {}, { timeoutMs: 1000 });
  t.same([stalled.outcomes, stalled.served], [{ ok: 49, timeout: 1 }, 49]);
  if (allowsRings) t.equal(stalled.tally.counts.ringRounds, 1);
  const cut = await roundAgainst(t, (socket) => socket.end(OK.slice(0, -1)));
  t.same([cut.outcomes, cut.served], [{ ok: 49, reset: 1 }, 49]);
});

t.test('a load that has a pace gets no ring', async (t) => {
  const { tally } = await roundAgainst(t, () => {}, { requestLimit: undefined, rate: 100, durationMs: 50 });
  t.equal(tally.counts.ringRounds, 0);
});
