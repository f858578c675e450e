import { once } from 'node:events';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import t from 'tap';
import { whyNoEpoll } from '../../../native/index.js';
import { closedPort, listen } from '../test-support/servers.js';
import { Dialer } from './dialer.js';

function dial(t, poller, port) {
  const events = new EventTarget();
  const read = [];
  const tell = (name) => (detail) => events.dispatchEvent(new CustomEvent(name, { detail }));
  const socket = new Dialer({ host: '127.0.0.1', port }, poller).dial({
    onAccepted() {},
    onOpen: tell('open'),
    onRead: (bytes, length) => read.push(bytes.toString('latin1', 0, length)),
    onDrain: tell('drain'),
    onEnd: tell('over'),
    onBroken: tell('over'),
  });
  t.teardown(() => socket.close());
  return { socket, read, next: async (name) => (await once(events, name))[0].detail };
}

async function connected(t, poller) {
  const server = net.createServer({ pauseOnConnect: true });
  const client = dial(t, poller, (await listen(t, server)).port);
  const [[peer]] = await Promise.all([once(server, 'connection'), client.next('open')]);
  return { ...client, peer };
}

for (const poller of ['node', 'epoll']) {
  const skip = poller === 'epoll' ? whyNoEpoll() : process.platform !== 'linux';

  t.test(`${poller}: writing to a peer that has gone does not lose what it sent last`, { skip }, async (t) => {
    const { socket, peer, read, next } = await connected(t, poller);
    peer.write('goodbye');
    peer.resetAndDestroy();
    for (const _ of [1, 2]) socket.write(Buffer.from('more'));
    await next('over');
    t.same(read, ['goodbye']);
  });

  t.test(`${poller}: what does not fit waits, and leaves in order`, { skip }, async (t) => {
    const { socket, peer, next } = await connected(t, poller);
    const parts = Array.from({ length: 3000 }, (_, index) => Buffer.alloc(index === 0 ? 16 << 20 : index, index));
    for (const part of parts) socket.write(part);
    t.ok(socket.congested);
    const received = buffer(peer);
    await next('drain');
    t.notOk(socket.congested);
    socket.close();
    t.ok((await received).equals(Buffer.concat(parts)));
  });

  t.test(`${poller}: a refusal and a reset have their codes`, { skip }, async (t) => {
    t.equal(await dial(t, poller, await closedPort()).next('over'), 'ECONNREFUSED');
    const { peer, next } = await connected(t, poller);
    peer.resetAndDestroy();
    t.equal(await next('over'), 'ECONNRESET');
  });
}

t.test('TLS and Unix sockets stay with node:net', { skip: whyNoEpoll() }, async (t) => {
  const pollerAt = (more) => new Dialer({ host: '127.0.0.1', port: 1, ...more }, 'auto').poller;
  t.same([{}, { tls: {} }, { socketPath: 'a.sock' }].map(pollerAt), ['epoll', 'node', 'node']);
});
