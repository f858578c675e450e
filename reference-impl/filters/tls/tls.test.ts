import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { buffer, text } from 'node:stream/consumers';
import tls from 'node:tls';
import t from 'tap';
import { END_OF_INPUT, filterChain } from '../../chain/index.js';
import { connectTcp, listenTcp, TestConnection } from '../../transport/index.js';
import { chunkingFilter, echoFilter, stringFilter, tlsFilter, tlsInfo } from '../index.js';
import { identity } from '../test-support/certificates.js';
import { connectionWith, missing, until } from '../test-support/drive.js';

const skip = missing('openssl', 'version');
const test = (name, body) => t.test(name, { skip }, body);
const local = skip || identity('localhost', 'DNS:localhost,IP:127.0.0.1');
const other = skip || identity('other.test', 'DNS:*.other.test');
const ca = local.cert;

/** `accepted` are the connections as they came, whether or not their handshake succeeded. */
async function serve(t, options, ...filters) {
  const accepted = [];
  const probes = [{ onAccept: (connection) => accepted.push(connection) }];
  const listener = await listenTcp(filterChain(tlsFilter(options), ...filters), { probes });
  t.teardown(() => listener.close({ graceMs: 1 }));
  return { port: listener.port, accepted };
}

async function serveWithNode(t, options, onSocket) {
  const server = tls.createServer({ ...local.pem, allowHalfOpen: true, ...options }, onSocket).listen(0, '127.0.0.1');
  t.teardown(() => void server.close());
  await once(server, 'listening');
  return { server, port: server.address().port };
}

const dial = (port, options) => tls.connect({ host: '127.0.0.1', port, ca, ...options });
const open = (port, options, ...filters) =>
  connectTcp(filterChain(tlsFilter({ ca, ...options }), ...filters), { port });

for (const [name, credentials] of Object.entries({ PEM: local.pem, 'PKCS #12': local.p12 })) {
  for (const maxVersion of ['TLSv1.2', 'TLSv1.3']) {
    test(`a server with ${name} echoes 4 MiB over ${maxVersion}, past a half-close`, async (t) => {
      const { port, accepted } = await serve(t, credentials, echoFilter());
      const sent = randomBytes(4 << 20);
      t.ok(sent.equals(await buffer(dial(port, { maxVersion }).end(sent))));
      t.same(await accepted[0].closed, { by: 'remote', graceful: true });
    });
  }
}

test('a client agrees ALPN, half-closes and reads the answer', async (t) => {
  const { port } = await serveWithNode(t, { ALPNProtocols: ['b', 'c'] }, (socket) => {
    let length = 0;
    socket.on('data', (bytes) => (length += bytes.length)).on('end', () => socket.end(`${length}\n`));
  });
  const connection = await open(port, { alpn: ['a', 'b'] }, stringFilter({ terminator: '\n' }));
  t.match(tlsInfo(connection), {
    alpn: 'b',
    protocol: 'TLSv1.3',
    authorized: true,
    peerCertificate: { subject: { CN: 'localhost' } },
  });
  connection.send('four');
  connection.end();
  t.equal(await connection.read(), '5');
  t.same(await connection.closed, { by: 'local', graceful: true });
});

test('a half-close in the middle of a read loses none of the records behind it', async (t) => {
  const { port } = await serveWithNode(t, {}, (socket) => socket.resume().end(Buffer.alloc(5_000_000)));
  let length = 0;
  const count = {
    handleRead(ctx) {
      length += ctx.message.remaining;
      ctx.connection.end();
      return ctx.stop();
    },
  };
  const { error } = await (await open(port, {}, count)).closed;
  t.same([length, error], [5_000_000, undefined]);
});

test('records may arrive byte by byte', async (t) => {
  const { port } = await serve(t, local.pem, echoFilter());
  const connection = await connectTcp(filterChain(chunkingFilter(1), tlsFilter({ ca }), stringFilter()), { port });
  connection.send('héllo');
  await connection.flush();
  t.equal(connection.queuedBytes, 0);
  t.equal(await connection.read(), 'héllo');
  await connection.close();
});

test('a client checks the issuer and the name', async (t) => {
  const { port } = await serve(t, { ...local.pem, hosts: { '*.other.test': other.p12 } }, echoFilter());
  await t.rejects(open(port, { ca: undefined }), { code: 'CONNECT_FAILED', message: /self.signed.*`ca`/ });
  await t.rejects(open(port, { servername: 'wrong.test' }), /servername/);
  await t.rejects(open(port, { servername: 'www.other.test' }), /self.signed/);
  const trusting = await open(port, { ca: undefined, rejectUnauthorized: false });
  const named = await open(port, { ca: other.cert, servername: 'WWW.other.test' });
  t.same([tlsInfo(trusting).authorized, tlsInfo(named).authorized], [false, true]);
  await Promise.all([trusting.close(), named.close()]);
});

test('a server checks client certificates before anything above it hears of the client', async (t) => {
  const heard = [];
  const greet = {
    handleAccept(ctx) {
      heard.push(tlsInfo(ctx.connection).peerCertificate.subject.CN);
      return ctx.invoke();
    },
    handleRead(ctx) {
      heard.push(String(ctx.message));
      return ctx.invoke();
    },
  };
  const { port, accepted } = await serve(t, { ...local.pem, requestCert: true, ca: other.cert }, greet, echoFilter());
  for (const credentials of [{}, local.pem]) {
    t.equal(await text(dial(port, credentials).end('let me in')).catch(() => ''), '');
    t.match(await accepted.at(-1).closed, { error: { code: 'TLS_FAILED' } });
  }
  t.equal(await text(dial(port, other.pem).end('hello')), 'hello');
  t.same(heard, ['other.test', 'hello']);
});

test('resuming a session gains a client no trust that it did not have', async (t) => {
  const tell = {
    handleRead(ctx) {
      ctx.write(String(tlsInfo(ctx.connection).authorized));
      return ctx.stop();
    },
  };
  const { port } = await serve(t, { ...local.pem, requestCert: true, rejectUnauthorized: false, ca: other.cert }, tell);
  for (const credentials of [{}, local.pem, other.pem]) {
    const first = dial(port, credentials);
    first.write('?');
    const [[session], answer] = await Promise.all([once(first, 'session'), once(first, 'data')]);
    const second = dial(port, { session });
    await once(second, 'secureConnect');
    t.ok(second.isSessionReused());
    second.write('?');
    t.same([answer, await once(second, 'data')].map(String), Array(2).fill(String(credentials === other.pem)));
    for (const socket of [first, second]) socket.destroy();
  }
});

for (const allowTruncation of [false, true]) {
  test(`a close without close_notify, with allowTruncation ${allowTruncation}`, async (t) => {
    const heard = [];
    const listen = {
      async handleRead(ctx) {
        await new Promise((resolve) => setTimeout(resolve, 20));
        heard.push(String(ctx.message));
        return ctx.stop();
      },
      handleEvent(ctx, event) {
        if (event === END_OF_INPUT) heard.push('end');
        return ctx.invoke();
      },
    };
    const { port, accepted } = await serve(t, { ...local.pem, allowTruncation }, chunkingFilter(2), listen);
    const skipCloseNotify = {
      handleWrite: (ctx) => (ctx.connection.canWrite ? ctx.invoke() : ctx.stop()),
    };
    const client = await connectTcp(filterChain(skipCloseNotify, tlsFilter({ ca })), { port });
    await client.write('part');
    client.close();
    const { error } = await accepted[0].closed;
    t.same([heard, error?.code], allowTruncation ? [['pa', 'rt', 'end'], undefined] : [['pa', 'rt'], 'TLS_TRUNCATED']);
  });
}

test('a peer that does not read is not read from, and closing fails each waiting write once', async (t) => {
  const { port, accepted } = await serve(t, local.pem, echoFilter());
  const socket = dial(port).on('error', () => {});
  socket.write(Buffer.alloc(48 << 20));
  await until(() => accepted[0]?.readingPaused && accepted[0].bytesWritten > 1 << 20);
  const [connection] = accepted;
  t.ok(connection.queuedBytes < 1 << 20, `${connection.queuedBytes} bytes queued`);
  const outcomes = [];
  connection.send('x', { ignoreLimit: true, completion: (error) => outcomes.push(error?.code) });
  connection.terminate();
  socket.destroy();
  await once(socket, 'close');
  t.same(outcomes, ['CONNECTION_CLOSED']);
});

test('a corrupt record closes the connection', async (t) => {
  const { port, accepted } = await serve(t, local.pem, echoFilter());
  let corrupt = false;
  const damage = {
    handleWrite(ctx) {
      if (corrupt) ctx.message.putUint8(ctx.message.getUint8(9) ^ 1, 9);
      return ctx.invoke();
    },
  };
  const connection = await connectTcp(filterChain(damage, tlsFilter({ ca }), stringFilter()), { port });
  connection.send('sound');
  await connection.read();
  corrupt = true;
  connection.send('damaged');
  t.match(await accepted[0].closed, { error: { code: 'TLS_FAILED' } });
  await t.rejects(connection.read(), { code: 'CONNECTION_CLOSED' });
});

test('a handshake that stalls, ends or is not TLS closes the connection', async (t) => {
  const filter = tlsFilter({ ...local.pem, handshakeTimeoutMs: 500 });
  const [silent, leaving, plain] = [1, 2, 3].map(() => connectionWith(filter));
  silent.clock.advance(500);
  leaving.receiveEnd();
  plain.receive('GET / HTTP/1.1\r\n\r\n');
  t.match(await silent.closed, { error: { code: 'TIMEOUT' } });
  t.match(await leaving.closed, { error: { message: /during the handshake/ } });
  t.match(await plain.closed, { error: { message: /not speaking TLS/ } });
  for (const connection of [silent, leaving, plain]) connection.finish();
});

test('TLS can start on an open connection', async (t) => {
  const lines = stringFilter({ terminator: '\n' });
  const secured = filterChain(tlsFilter({ ...local.pem, mode: 'server' }), lines, echoFilter());
  const upgrade = {
    handleRead(ctx) {
      ctx.write('go ahead');
      ctx.connection.chain = secured;
      return ctx.stop();
    },
  };
  const listener = await listenTcp(filterChain(lines, upgrade));
  const connection = await connectTcp(filterChain(lines), { port: listener.port });
  connection.send('STARTTLS');
  await connection.read();
  connection.chain = filterChain(tlsFilter({ ca, mode: 'client' }), lines);
  connection.send('secret');
  t.same([await connection.read(), tlsInfo(connection).authorized], ['secret', true]);
  await Promise.all([connection.close(), listener.close()]);
});

test('bad settings are named at once', async (t) => {
  t.throws(() => tlsFilter({ pfx: local.p12.pfx, passphrase: 'wrong' }), /Check the passphrase/);
  t.throws(() => tlsFilter({ cert: local.cert, key: other.key }), /key belongs/);
  t.throws(() => tlsFilter({ cert: 'cert.pem', key: 'key.pem' }), /not their names/);
  t.throws(() => tlsFilter({ cert: local.cert }), /together/);
  t.throws(() => tlsFilter({ ...local.pem, requestCert: true }), /give `ca`/);
  t.match(new TestConnection(filterChain(tlsFilter())).errors, [{ message: /server needs/ }]);
});
