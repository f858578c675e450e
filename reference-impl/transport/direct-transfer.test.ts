import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { truncateSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { get } from 'node:http';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { gunzipSync } from 'node:zlib';
import t from 'tap';
import { whyNoEpoll } from '../../native/index.js';
import { countDescriptors } from '../../native/test-support/rings.js';
import { until } from '../filters/test-support/drive.js';
import { asByteBuffer, filterChain, gzipResponses, httpServer, listenTcp, Reactor, tunnelChain } from '../index.js';
import { EpollChannel } from './epoll-channel.js';

if (whyNoEpoll()) t.plan(0, whyNoEpoll());

const MiB = 1024 * 1024;
const CONTENT = randomBytes(24 * MiB + 17);
const path = join(t.testdir({ content: CONTENT }), 'content');
const reactor = new Reactor({ poller: 'epoll' });

/** The bytes that a method of the channels has moved so far. */
function counting(t, method) {
  const original = EpollChannel.prototype[method];
  const moved = { bytes: 0, before: () => {} };
  t.intercept(EpollChannel.prototype, method, {
    value(...given) {
      moved.before();
      const bytes = original.apply(this, given);
      moved.bytes += bytes;
      return bytes;
    },
  });
  return moved;
}

async function listen(t, chain, below = []) {
  const counted = { read: 0, written: 0 };
  const probe = { onRead: (_, bytes) => (counted.read += bytes), onWrite: (_, bytes) => (counted.written += bytes) };
  const listener = await listenTcp(filterChain(...below, ...chain.filters.slice(1)), {
    reactor,
    probes: [probe],
    onError() {},
  });
  t.teardown(() => listener.close({ graceMs: 1 }));
  return { listener, port: listener.port, counted };
}

async function download({ port }, headers = {}) {
  const [response] = await once(get({ port, host: '127.0.0.1', headers, agent: false }), 'response');
  return buffer(response);
}

const serving = (file, range, options) =>
  httpServer({ ...options, handler: (_, response) => response.sendFile(file, range) }).chain;

t.test('the system sends a range of a file, it is counted, and the next response follows it', async (t) => {
  const moved = counting(t, 'sendFile');
  const part = CONTENT.subarray(3, 20 * MiB + 4);
  const { port, counted } = await listen(t, serving(path, { start: 3, length: part.length }));
  const client = connect(port, '127.0.0.1');
  client.write('GET / HTTP/1.1\r\nHost: a\r\n\r\nGET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n');
  const all = await buffer(client);
  const first = all.indexOf('\r\n\r\n') + 4;
  const second = all.indexOf('\r\n\r\n', first + part.length) + 4;
  t.ok(all.subarray(first, first + part.length).equals(part));
  t.match(all.toString('latin1', first + part.length, second), /^HTTP\/1.1 200 OK\r\n/);
  t.ok(all.subarray(second).equals(part));
  t.equal(counted.written, all.length);
  // Not every file system can say what it has cached.
  const { stdout: fileSystem } = await promisify(execFile)('stat', ['-f', '-c', '%T', path]);
  if (/^(ext|xfs|btrfs)/.test(fileSystem)) t.ok(moved.bytes > part.length);
});

t.test('a filter that sees writes, and a coder, get all of a file', async (t) => {
  const moved = counting(t, 'sendFile');
  let seen = 0;
  const watcher = {
    handleWrite(ctx) {
      seen += asByteBuffer(ctx.message).remaining;
      return ctx.invoke();
    },
  };
  t.ok((await download(await listen(t, serving(path), [watcher]))).equals(CONTENT));
  t.ok(seen > CONTENT.length);
  const handler = (_, response) => {
    response.headers.set('Content-Type', 'text/plain');
    return response.sendFile(path, { length: MiB });
  };
  const zipped = await download(await listen(t, httpServer({ filters: [gzipResponses()], handler }).chain), {
    'Accept-Encoding': 'gzip',
  });
  t.ok(gunzipSync(zipped).equals(CONTENT.subarray(0, MiB)));
  t.equal(moved.bytes, 0);
});

t.test('a file that shrinks, or whose handle is closed, cuts the response off', async (t) => {
  const copy = join(t.testdir({ copy: CONTENT }), 'copy');
  const moved = counting(t, 'sendFile');
  moved.before = () => truncateSync(copy, 3 * MiB);
  await t.rejects(download(await listen(t, serving(copy))), { code: 'ECONNRESET' });
  const handle = await open(path);
  moved.before = () => void handle.close();
  await t.rejects(download(await listen(t, serving(handle))), { code: 'ECONNRESET' });
});

async function tunnelTo(t, onPeer, below, probes = []) {
  const origin = createServer({ allowHalfOpen: true }, onPeer).listen(0, '127.0.0.1');
  await once(origin, 'listening');
  t.teardown(() => origin.close());
  const tunnel = await listen(
    t,
    tunnelChain({ upstream: { ...origin.address(), host: '127.0.0.1', reactor, probes } }),
    below,
  );
  return { ...tunnel, client: connect({ port: tunnel.port, host: '127.0.0.1', allowHalfOpen: true }) };
}

t.test('the system relays bulk both ways, it is counted, and the pipe goes with the last socket', async (t) => {
  const pipes = countDescriptors('pipe');
  const moved = counting(t, 'spliceTo');
  const { client, counted, listener } = await tunnelTo(t, (peer) => peer.pipe(peer));
  t.ok((await buffer(client.end(CONTENT))).equals(CONTENT));
  t.ok(moved.bytes > 0);
  t.same(counted, { read: CONTENT.length, written: CONTENT.length });
  await listener.close();
  await until(() => countDescriptors('pipe') === pipes);
});

t.test('what a stalled reader leaves in the pipe reaches it, and no other', async (t) => {
  const stalled = await tunnelTo(t, (peer) => peer.end(CONTENT));
  await until(() => [...stalled.listener.connections][0]?.canWrite === false);
  const other = Buffer.from(CONTENT).reverse();
  const { client } = await tunnelTo(t, (peer) => peer.end(other));
  t.ok((await buffer(client.end())).equals(other));
  t.ok((await buffer(stalled.client.end())).equals(CONTENT));
});

t.test('a reset that the system reports to splice does not arrive as a clean end', async (t) => {
  const moved = counting(t, 'spliceTo');
  const reasons = [];
  const onPeer = (peer) => {
    moved.before = () => peer.resetAndDestroy();
    // Until the system holds more than one read.
    peer.on('data', () => peer.write(CONTENT.subarray(0, 100_000)));
  };
  const { client } = await tunnelTo(t, onPeer, [], [{ onClose: ({ closeReason }) => reasons.push(closeReason) }]);
  client
    .on('error', () => {})
    .on('data', () => client.write('?'))
    .write('?');
  await until(() => reasons.length > 0);
  t.match(reasons[0].error, { code: 'ECONNRESET', syscall: 'read' });
  client.destroy();
});

t.test('a filter that sees reads gets all that a tunnel carries', async (t) => {
  let seen = 0;
  const watcher = {
    handleRead(ctx) {
      seen += ctx.message.remaining;
      return ctx.invoke();
    },
  };
  const { client } = await tunnelTo(t, (peer) => peer.pipe(peer), [watcher]);
  t.ok((await buffer(client.end(CONTENT))).equals(CONTENT));
  t.equal(seen, CONTENT.length);
});
