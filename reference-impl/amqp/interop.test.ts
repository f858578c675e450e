// Other people's clients against `wireproof serve amqp`.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import rhea from 'rhea';
import t from 'tap';
import { connectAmqp } from '../index.js';

const PYTHON = '/usr/bin/python3';
const EXAMPLES = '/usr/share/proton/examples/python';
const hasProton = existsSync(`${EXAMPLES}/tx_send.py`) && existsSync('/usr/lib/python3/dist-packages/proton');
const needsProton = { skip: !hasProton && 'needs python3-qpid-proton and libqpid-proton11-dev-examples' };
const root = fileURLToPath(new URL('../../../', import.meta.url));
const run = (file, args) => promisify(execFile)(file, args, { cwd: root, timeout: 60_000 });

t.setTimeout(180_000);
const broker = spawn(process.execPath, ['dist/harness/cli/main.js', 'serve', 'amqp', '--port', '0'], { cwd: root });
t.teardown(() => broker.kill());
const port = Number(/:(\d+)/.exec(await once(broker.stdout, 'data'))[1]);
const example = (name, queue, ...args) =>
  run(PYTHON, [`${EXAMPLES}/${name}`, '-a', `127.0.0.1:${port}/${queue}`, ...args]);

/** Empties a queue, up to a marker. */
async function contents(address) {
  const client = await connectAmqp({ port });
  const session = await client.session();
  await (await session.sender(address)).send({ body: 'marker' });
  const receiver = await session.receiver(address);
  const bodies = [];
  while (bodies.at(-1) !== 'marker') {
    const delivery = await receiver.receive();
    delivery.accept();
    bodies.push(delivery.message.body);
  }
  await client.close();
  return bodies.slice(0, -1);
}

t.test('Proton’s tx_send.py and tx_recv.py', needsProton, async (t) => {
  t.same(await example('tx_send.py', 'proton', '-m', '1200', '-b', '25'), {
    stdout: 'all messages committed\n',
    stderr: '',
  });
  const { stdout, stderr } = await example('tx_recv.py', 'proton', '-m', '1190', '-b', '10');
  t.equal(stderr, '');
  t.same(
    stdout.trim().split('\n'),
    Array.from({ length: 1190 }, (_, i) => `{'sequence': ${i + 1}}`),
  );
  t.same(
    await contents('proton'),
    Array.from({ length: 10 }, (_, i) => ({ sequence: 1191 + i })),
  );
});

/** Runs an example, which cannot finish its batch, until it has logged so many of these frames, and kills it. */
async function killMidBatch(name, queue, frames, count, ...args) {
  const env = { ...process.env, PN_TRACE_FRM: '1' };
  const child = spawn(PYTHON, [`${EXAMPLES}/${name}`, '-a', `127.0.0.1:${port}/${queue}`, ...args], {
    env,
    timeout: 60_000,
  });
  let trace = '';
  child.stderr.on('data', (text) => {
    trace += text;
    if (trace.match(frames)?.length >= count) child.kill('SIGKILL');
  });
  return (await once(child, 'close'))[1];
}

t.test('a sender killed mid-batch leaves nothing in the queue', needsProton, async (t) => {
  // The broker has taken the fifth message, which follows the declare, into the transaction.
  const taken = /<- @disposition.*last=(0x)?5\b.*@transactional-state.*@accepted/g;
  t.equal(await killMidBatch('tx_send.py', 'killed', taken, 1, '-m', '5', '-b', '10'), 'SIGKILL');
  t.same(await contents('killed'), []);
  await example('tx_send.py', 'killed', '-m', '2', '-b', '2');
  t.same(await contents('killed'), [{ sequence: 1 }, { sequence: 2 }], 'nor does the next commit bring it out');
});

t.test('a receiver killed mid-batch takes nothing from the queue', needsProton, async (t) => {
  await example('tx_send.py', 'kept', '-m', '1', '-b', '1');
  t.equal(await killMidBatch('tx_recv.py', 'kept', /-> @disposition.*@transactional-state/g, 1, '-b', '10'), 'SIGKILL');
  t.match((await example('tx_recv.py', 'kept', '-m', '1', '-b', '1')).stdout, "{'sequence': 1}");
});

for (const [how, options] of Object.entries({ 'no SASL': {}, 'SASL ANONYMOUS': { username: 'anonymous' } })) {
  t.test(`rhea sends and receives, with ${how}`, async (t) => {
    const bodies = [...Array(3000).keys(), 'long '.repeat(100_000)];
    const container = rhea.create_container();
    const connection = container.connect({
      host: '127.0.0.1',
      port,
      reconnect: false,
      max_frame_size: 4096,
      ...options,
    });
    const sender = connection.open_sender(how);
    let sent = 0;
    sender.on('sendable', () => {
      while (sender.sendable() && sent < bodies.length) sender.send({ body: bodies[sent++] });
    });
    const received = [];
    await new Promise((resolve) =>
      connection
        .open_receiver(how)
        .on('message', ({ message }) => received.push(message.body) === bodies.length && resolve()),
    );
    t.same(received, bodies);
    await new Promise(setImmediate);
    connection.close();
    await once(connection, 'connection_close');
    t.same(await contents(how), []);
  });
}

t.test('the example in docs/amqp.md prints what it says', async (t) => {
  const [, code] = /```js\n(.*?)```/s.exec(readFileSync(`${root}docs/amqp.md`, 'utf8'));
  const { stdout } = await run(process.execPath, ['--input-type=module', '--eval', code]);
  t.same(
    stdout.trim().split('\n'),
    [...code.matchAll(/console\.log.*\/\/ (.*)/g)].map(([, line]) => line),
  );
});

t.test('the library loads the protocol only when it is used', async (t) => {
  const loader = `export const load = (url, context, next) => (process._rawDebug(url), next(url, context));`;
  const code = `(await import('node:module')).register('data:text/javascript,${loader}');
    await import('./dist/reference-impl/roles/index.js');`;
  const { stderr } = await run(process.execPath, ['--input-type=module', '--eval', code]);
  t.same(stderr.match(/(?<=reference-impl\/amqp\/|node_modules\/(?=rhea)).*/g).sort(), ['errors.js', 'index.js']);
});
