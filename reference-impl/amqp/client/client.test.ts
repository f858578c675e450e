import { once } from 'node:events';
import { createServer } from 'node:net';
import rhea from 'rhea';
import t from 'tap';
import { identity } from '../../filters/test-support/certificates.js';
import { missing } from '../../filters/test-support/drive.js';
import { connectAmqp, listenAmqp, ManualClock, Reactor, tlsFilter } from '../../index.js';

async function setUp(t, brokerOptions = {}, clientOptions = {}) {
  const broker = await listenAmqp(brokerOptions);
  const client = await connectAmqp({ port: broker.port, ...clientOptions });
  t.teardown(() => client.close().then(() => broker.close()));
  const session = await client.session({ transacted: true });
  /** Empties the queue, on a connection of its own. */
  const contents = async (address = 'q') => {
    const other = await connectAmqp({ port: broker.port });
    const plain = await other.session();
    await (await plain.sender(address)).send({ body: 'end' });
    const bodies = await take(await plain.receiver(address), (body) => body === 'end');
    await other.close();
    return bodies.slice(0, -1);
  };
  return { broker, client, session, sender: await session.sender('q'), contents };
}

async function take(receiver, isLast) {
  const bodies = [];
  do {
    const delivery = await receiver.receive();
    delivery.accept();
    bodies.push(delivery.message.body);
  } while (!isLast(bodies.at(-1)));
  return bodies;
}

/** A filter below AMQP that swallows what arrives once `deaf` is set. */
function earplug() {
  const filter = {
    deaf: false,
    handleRead(ctx) {
      if (!filter.deaf) return ctx.invoke();
      filter.swallowed();
      return ctx.stop();
    },
  };
  filter.first = new Promise((resolve) => Object.assign(filter, { swallowed: resolve }));
  return filter;
}

for (const sasl of [true, false]) {
  t.test(`sends appear on commit and vanish on abort (sasl: ${sasl})`, async (t) => {
    const { session, sender, contents } = await setUp(t, {}, { sasl });
    await sender.send({ body: 1 });
    t.same(await contents(), []);
    await session.commit();
    await sender.send({ body: 2 });
    await session.abort();
    await sender.send({ body: 3 });
    await session.commit();
    t.same(await contents(), [1, 3]);
  });
}

t.test('calls take effect in their order, awaited or not, and beyond the credit', async (t) => {
  const { session, sender, contents } = await setUp(t);
  const many = [...Array(3000).keys()];
  const send = (body) => sender.send({ body });
  await Promise.all([...many.map(send), session.commit(), send('no'), session.abort(), send('yes'), session.commit()]);
  t.same(await contents(), [...many, 'yes']);
});

t.test('after an abort the receiver starts again, in order', async (t) => {
  const { session, sender, contents } = await setUp(t);
  for (let body = 0; body < 20; body++) await sender.send({ body });
  await session.commit();
  const receiver = await session.receiver('q', { prefetch: 8 });
  t.same(await take(receiver, (body) => body === 2), [0, 1, 2]);
  await session.abort();
  const again = await receiver.receive();
  t.match(again, { message: { body: 0 }, deliveryCount: 1 });
  again.accept();
  t.throws(again.release, /only one/);
  t.same(await take(receiver, (body) => body === 16), [...Array(17).keys()].slice(1));
  await receiver.close();
  await session.commit();
  t.same(await contents(), [17, 18, 19]);
});

t.test('a plain session releases, rejects, times out and carries 5 MiB in small frames', async (t) => {
  const { client, contents } = await setUp(t, { maxFrameBytes: 512 });
  const session = await client.session();
  const [sender, receiver] = [await session.sender('q'), await session.receiver('q', { prefetch: 1 })];
  await t.rejects(receiver.receive({ timeoutMs: 1 }), { code: 'TIMEOUT' });
  const body = Buffer.alloc(5 * 2 ** 20, 'abcdefg');
  await sender.send({ body, subject: 'large' });
  (await receiver.receive()).release();
  const delivery = await receiver.receive();
  t.ok(body.equals(delivery.message.body));
  delivery.reject();
  await t.rejects(session.commit(), /transacted: true/);
  await t.rejects(session.sender(''), /An address is/);
  await t.rejects(session.receiver('q', { prefetch: 0 }), /prefetch must/);
  const waiting = t.rejects(receiver.receive(), /closed/);
  await session.close();
  await waiting;
  await t.rejects(sender.send({ body: 1 }), /closed/);
  t.same(await contents(), []);
});

t.test('a filter on each side is all that TLS takes', { skip: missing('openssl', 'version') }, async (t) => {
  const { pem, cert } = identity('localhost', 'IP:127.0.0.1');
  const { session, sender } = await setUp(t, { filters: [tlsFilter(pem)] }, { filters: [tlsFilter({ ca: cert })] });
  const body = 'secret '.repeat(500_000);
  await Promise.all([sender.send({ body }), session.commit()]);
  t.ok((await (await session.receiver('q')).receive()).message.body === body);
});

t.test('a failed declare is an error', async (t) => {
  const { client, session } = await setUp(t, { maxTransactions: 1 });
  await t.rejects(client.session({ transacted: true }), { code: 'amqp:resource-limit-exceeded' });
  await session.close();
  await t.resolves(client.session({ transacted: true }));
});

t.test('a server with no transactions gives an error, and still takes plain messages', async (t) => {
  const container = rhea.create_container();
  const server = container
    .on('error', () => {})
    .on('disconnected', () => {})
    .listen({ host: '127.0.0.1', port: 0 });
  container.on('receiver_open', ({ receiver }) => receiver.set_target({ address: 'q' }));
  await once(server, 'listening');
  const client = await connectAmqp({ port: server.address().port, sasl: false });
  t.teardown(() => client.close().then(() => server.close()));
  const arrived = once(container, 'message');
  await (await (await client.session()).sender('q')).send({ body: { plain: true } });
  t.same((await arrived)[0].message.body, { plain: true });
  await t.rejects(client.session({ transacted: true }), { code: 'amqp:not-implemented' });
});

for (const [what, bad] of Object.entries({
  rejected: 'x'.repeat(2000),
  'too large': 'x'.repeat(9000),
  invalid: Symbol(),
})) {
  t.test(`a batch with a message that is ${what} is not committed, and the session goes on`, async (t) => {
    const { session, sender, contents } = await setUp(t, { maxQueueBytes: 2000, maxMessageBytes: 5000 });
    await sender.send({ body: 'first' });
    await t.rejects(sender.send({ body: bad }));
    await t.rejects(session.commit(), { code: 'amqp:transaction:rollback' });
    await sender.send({ body: 'next' });
    await session.commit();
    t.same(await contents(), ['next']);
  });
}

t.test('a commit that the broker refuses is an error', async (t) => {
  const clock = new ManualClock();
  const { session, sender, contents } = await setUp(t, { transactionTimeoutMs: 100, reactor: new Reactor({ clock }) });
  await sender.send({ body: 'late' });
  clock.advance(100);
  await t.rejects(session.commit(), { code: 'amqp:transaction:timeout' });
  t.same(await contents(), []);
});

t.test('a commit with no answer is in doubt', async (t) => {
  const [clock, plug] = [new ManualClock(), earplug()];
  const { client, session, sender, contents } = await setUp(
    t,
    {},
    { filters: [plug], reactor: new Reactor({ clock }) },
  );
  await sender.send({ body: 'committed' });
  plug.deaf = true;
  const commit = session.commit();
  await plug.first;
  clock.advance(30_000);
  await t.rejects(commit, { code: 'AMQP_COMMIT_IN_DOUBT', message: /requestTimeoutMs/ });
  t.match(await client.closed, { code: 'TIMEOUT' });
  t.same(await contents(), ['committed']);
});

t.test('a commit after the connection has gone is a rollback, and nothing hangs', async (t) => {
  const { broker, client, session, sender, contents } = await setUp(t);
  await sender.send({ body: 'lost' });
  const waiting = t.rejects((await session.receiver('q')).receive(), { code: 'CONNECTION_CLOSED' });
  for (const connection of broker.connections) connection.reset();
  await waiting;
  await t.rejects(session.commit(), { code: 'amqp:transaction:rollback' });
  await t.resolves(session.abort());
  await t.rejects(sender.send({ body: 1 }));
  await t.rejects(client.session(), { code: 'CONNECTION_CLOSED' });
  t.same(await contents(), []);
});

t.test('a server that is no broker gives a clear error', async (t) => {
  const answers = ['HTTP/1.1 400 Bad Request\r\n\r\n', ''];
  const server = createServer((socket) => socket.resume().write(answers.shift())).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await t.rejects(connectAmqp({ port }), /answered "HTTP\/1.1". Check the port/);
  await t.rejects(connectAmqp({ port, openTimeoutMs: 20 }), /openTimeoutMs/);
  await new Promise((resolve) => server.close(resolve));
  await t.rejects(connectAmqp({ port }), { name: 'ConnectError' });
});
