import fc from 'fast-check';
import t from 'tap';
import { Attribute, END_OF_INPUT, filterChain, TestConnection } from '../index.js';
import { doing, mapping } from '../transport/test-support/handlers.js';

const lines = () => ({
  handleRead(ctx) {
    const buffer = ctx.message;
    const end = buffer.indexOf(10);
    if (end < 0) return ctx.stop(buffer);
    ctx.message = buffer.getString(end - buffer.position);
    return ctx.invoke(buffer.skip(1));
  },
});
const words = () => ({
  handleRead(ctx) {
    const [word, ...rest] = ctx.message.split(' ');
    ctx.message = word;
    return ctx.invoke(rest.join(' '));
  },
});
const holder = () => {
  const held = [];
  return { held, handleRead: doing((ctx) => held.push(ctx), 'suspend') };
};

t.test('the remainder furthest along drains first, however the input is cut', async (t) => {
  const input = 'a b\nc\nd e f\n';
  fc.assert(
    fc.property(fc.uniqueArray(fc.nat(input.length)), (cuts) => {
      const connection = new TestConnection(filterChain(lines(), words()));
      const bounds = [0, ...cuts.sort((a, b) => a - b), input.length];
      connection.receive(...bounds.slice(1).map((end, index) => input.slice(bounds[index], end)));
      return connection.takeReceived().join() === 'a,b,c,d,e,f';
    }),
    { seed: 1 },
  );
  t.pass();
});

t.test('incomplete chunks are kept for each connection', async (t) => {
  const chain = filterChain(lines());
  const [one, two] = [new TestConnection(chain), new TestConnection(chain)];
  one.receive('on');
  two.receive('tw');
  one.receive('e\n');
  two.receive('o\n');
  t.same([one.takeReceived(), two.takeReceived()], [['one'], ['two']]);
});

t.test('invokeKeeping passes a message on and keeps a chunk, joined by its appender', async (t) => {
  const sums = { handleRead: (ctx) => ctx.invokeKeeping(ctx.message, (kept: number, next: number) => kept + next) };
  const connection = new TestConnection(filterChain(sums));
  for (const number of [1, 2, 3]) connection.receiveMessage(number);
  t.same(connection.takeReceived(), [1, 3, 6]);
});

t.test('an incomplete chunk has a limit', async (t) => {
  const connection = new TestConnection(filterChain(lines()), { maxIncompleteBytes: 8 });
  connection.receive('12345', '6789');
  t.match(connection.errors, [{ code: 'INCOMPLETE_MESSAGE_TOO_LARGE' }]);
  t.notOk(connection.isOpen);
});

t.test('suspend holds later messages and the socket; each way of resuming acts as it says', async (t) => {
  const gate = holder();
  const connection = new TestConnection(filterChain(lines(), gate));
  connection.receive('a\nb\n', 'c\n');
  t.notOk(connection.isReading);
  gate.held[0].resume();
  t.same(
    gate.held.map((ctx) => ctx.message),
    ['a', 'a'],
    'resume() reruns the filter',
  );
  gate.held[1].resumeNext();
  gate.held[2].resume(gate.held[2].stop());
  gate.held[3].resumeNext();
  t.same(connection.takeReceived(), ['a', 'c']);
  t.ok(connection.isReading);
});

t.test('a filter may resume before it has returned', async (t) => {
  const eager = { handleRead: doing((ctx) => ctx.resumeNext(), 'suspend') };
  const connection = new TestConnection(filterChain(lines(), eager));
  connection.receive('a\nb\n');
  t.same(connection.takeReceived(), ['a', 'b']);
});

t.test('rerun runs the same filter again', async (t) => {
  const double = {
    handleRead(ctx) {
      ctx.message *= 2;
      return ctx.message < 10 ? ctx.rerun() : ctx.invoke();
    },
  };
  const connection = new TestConnection(filterChain(double));
  connection.receiveMessage(1);
  t.same(connection.takeReceived(), [16]);
});

t.test('fork lets the connection go on, and leaves the context to its holder', async (t) => {
  const held = [];
  const copies = [];
  const forking = {
    handleRead(ctx) {
      if (ctx.message !== 'slow') return ctx.invoke();
      held.push(ctx);
      ctx.onCopy((original, copy) => copies.push([original === ctx, copy.message]));
      return ctx.fork(ctx.stop());
    },
  };
  const connection = new TestConnection(filterChain(lines(), forking));
  connection.receive('slow\nfast\n');
  t.equal(held[0].state, 'detached');
  held[0].resumeNext();
  t.same(connection.takeReceived(), ['fast', 'slow']);
  t.same(copies, [[true, 'slow']]);
});

t.test('an async handler keeps its bytes and its order, and can await the next message', async (t) => {
  const pairs = {
    async handleRead(ctx) {
      const first = ctx.message;
      const second = await ctx.read();
      ctx.message = `${first}+${second}`;
      return ctx.invoke();
    },
  };
  const connection = new TestConnection(filterChain(pairs));
  connection.receive('a', 'b', 'c', 'd');
  t.same([await connection.read(), await connection.read()], ['a+b', 'c+d']);
});

t.test('emitted messages and the end of input keep their order behind a suspended pass', async (t) => {
  const ports = [];
  const late = { handleAccept: doing((ctx) => ports.push(ctx.copy())) };
  const gate = holder();
  const connection = new TestConnection(filterChain(late, gate));
  const [port] = ports;
  port.emit('a');
  port.emit('b');
  port.notifyUpstream(END_OF_INPUT);
  gate.held[0].resumeNext();
  t.ok(connection.isOpen);
  gate.held[1].resumeNext();
  t.same(connection.takeReceived(), ['a', 'b']);
  t.notOk(connection.isOpen);
});

t.test('a suspended accept keeps reads from the filters above it', async (t) => {
  const accepts = [];
  const check = { handleAccept: doing((ctx) => accepts.push(ctx), 'suspend') };
  const connection = new TestConnection(filterChain(check, lines()));
  connection.receive('a\n', 'b\n');
  t.same(connection.takeReceived(), []);
  accepts[0].resumeNext();
  t.same(connection.takeReceived(), ['a', 'b']);
});

t.test('an error goes to the filters before the thrower, in reverse, and closes that connection only', async (t) => {
  const heard = [];
  const listener = (name) => ({ handleError: (_ctx, error) => heard.push(`${name} ${error.message}`) });
  const thrower = {
    handleRead() {
      throw new Error('boom');
    },
  };
  const chain = filterChain(listener('first'), listener('second'), thrower, listener('after'));
  const [broken, other] = [new TestConnection(chain), new TestConnection(chain)];
  broken.receive('x');
  broken.receiveEnd();
  t.same(heard, ['second boom', 'first boom']);
  t.match(broken.closeReason, { by: 'local', error: { message: 'boom' } });
  t.ok(other.isOpen);
});

t.test('a handler that returns no action is told what to return', async (t) => {
  const connection = new TestConnection(filterChain({ handleRead() {} }));
  connection.receive('x');
  t.match(connection.errors, [{ code: 'USAGE', message: /ctx\.invoke\(\)/ }]);
});

t.test('every filter hears of the close, though one before it throws', async (t) => {
  let closes = 0;
  const failing = { handleClose: () => JSON.parse('{') };
  const counting = { handleClose: doing(() => closes++) };
  new TestConnection(filterChain(failing, counting)).terminate();
  t.equal(closes, 1);
});

t.test('writes go last to first, and wait in order behind a suspended one', async (t) => {
  const held = [];
  const tag = (name) => ({ handleWrite: mapping((text) => text + name) });
  const slow = { handleWrite: (ctx) => (ctx.message[0] === 'a' && held.push(ctx) ? ctx.suspend() : ctx.invoke()) };
  const connection = new TestConnection(filterChain(tag('1'), slow, tag('2')));
  const writes = [connection.write('a'), connection.write('b')];
  connection.end();
  t.same([connection.queuedBytes, connection.takeSent().length, connection.outputEnded], [4, 0, false]);
  held[0].resumeNext();
  await Promise.all(writes);
  t.same([connection.takeSent().toString(), connection.outputEnded, connection.queuedBytes], ['a21b21', true, 0]);
});

t.test('closing fails a suspended write and those behind it', async (t) => {
  const connection = new TestConnection(filterChain({ handleWrite: (ctx) => ctx.suspend() }));
  const outcomes = Promise.allSettled([connection.write('a'), connection.write('b')]);
  connection.terminate();
  t.match(await outcomes, [{ reason: { code: 'CONNECTION_CLOSED' } }, { reason: { code: 'CONNECTION_CLOSED' } }]);
});

t.test('a write with a remainder goes out piece by piece', async (t) => {
  const letters = {
    handleWrite(ctx) {
      const rest = ctx.message.slice(1);
      ctx.message = `[${ctx.message[0]}]`;
      return ctx.invoke(rest);
    },
  };
  const connection = new TestConnection(filterChain(letters));
  await connection.write('abc');
  t.equal(connection.takeSent().toString(), '[a][b][c]');
});

t.test('events travel up and down from where they start', async (t) => {
  const heard = [];
  const ear = (name) => ({ handleEvent: doing((_ctx, { type }) => heard.push(name + type)) });
  const mouth = {
    handleRead(ctx) {
      ctx.notifyUpstream({ type: '^' });
      ctx.notifyDownstream({ type: 'v' });
      ctx.onComplete(() => heard.push('done'));
      ctx.onComplete(() => heard.push('removed'))();
      return ctx.stop();
    },
  };
  new TestConnection(filterChain(ear('a'), ear('b'), mouth, ear('c'), ear('d'))).receive('x');
  t.same(heard, ['c^', 'd^', 'bv', 'av', 'done']);
});

t.test('filters hear of changes to their chain', async (t) => {
  const heard = [];
  const ear = (name) => ({
    onAdded: () => heard.push(`+${name}`),
    onRemoved: () => heard.push(`-${name}`),
    onChainChanged: () => heard.push(`~${name}`),
  });
  const [a, b] = [ear('a'), ear('b')];
  const chain = filterChain(a).add(b, { before: a }).remove(a);
  t.same(heard, ['+a', '+b', '~a', '-a', '~b']);
  t.throws(() => chain.add(b), { code: 'USAGE' });
});

t.test('after a switch of chain, the remainder goes to the filter that took the place', async (t) => {
  const text = { handleRead: mapping((bytes) => `raw:${bytes}`) };
  const switcher = {
    handleRead(ctx) {
      ctx.connection.chain = filterChain(text);
      return ctx.stop();
    },
  };
  const connection = new TestConnection(filterChain(lines(), switcher));
  connection.receive('switch\nrest');
  t.same(connection.takeReceived(), ['raw:rest']);
});

t.test('attributes are kept apart by holder and by attribute', async (t) => {
  const [a, b] = [new Attribute('a'), new Attribute('b')];
  const [one, two] = [new TestConnection(filterChain()), new TestConnection(filterChain())];
  a.set(one, [1]);
  b.set(one, a);
  a.set(one, [2]);
  t.same([a.get(one), b.get(one), a.get(two)], [[2], a, undefined]);
  t.same([a.remove(one), a.get(one), b.get(one)], [[2], undefined, a]);
});

t.test('input that waited for one suspended accept reaches the filter that suspends it next', async (t) => {
  const accepts = [];
  const reads = [];
  const waiting = () => ({ handleAccept: doing((ctx) => accepts.push(ctx), 'suspend') });
  const handshake = { ...waiting(), handleRead: doing((ctx) => reads.push(String(ctx.message)), 'stop') };
  new TestConnection(filterChain(waiting(), handshake)).receive('hello');
  accepts[0].resumeNext();
  t.same(reads, ['hello']);
});

t.test('a write filter keeps its chunks while the connection closes, and can send the tail', async (t) => {
  const held = [];
  const pairs = {
    handleWrite(ctx) {
      const even = ctx.message.length & ~1;
      const rest = ctx.message.slice(even);
      ctx.message = ctx.message.slice(0, even);
      return ctx.invokeKeeping(rest);
    },
    handleEvent: doing((ctx) => ctx.write(ctx.takeIncomplete())),
  };
  const slow = { handleWrite: doing((ctx) => held.push(ctx), 'suspend') };
  const late = { handleAccept: doing((ctx) => held.push(ctx.copy())) };
  const connection = new TestConnection(filterChain(pairs, slow, late));
  const port = held.pop();
  for (const text of ['abc', 'de', 'fg']) connection.send(text);
  connection.close();
  while (held.length > 0) held.shift().resumeNext();
  port.write('too late', { ignoreLimit: true });
  t.same([connection.takeSent().toString(), held], ['abcdefg', []]);
});

t.test('a copy keeps its bytes, and a suspended pass completes when the connection closes', async (t) => {
  const kept = [];
  const keep = (ctx) =>
    kept.push(
      ctx.copy(),
      ctx.onComplete(() => kept.push('complete')),
    );
  const connection = new TestConnection(filterChain({ handleRead: doing(keep, 'suspend') }));
  connection.receive('abc');
  connection.terminate();
  t.same([String(kept[0].message), kept[2]], ['abc', 'complete']);
});

t.test('a second ctx.read() beside the first is refused', async (t) => {
  const connection = new TestConnection(
    filterChain({ handleRead: async (ctx) => Promise.all([ctx.read(), ctx.read()]) }),
  );
  connection.receive('a');
  await new Promise(setImmediate);
  t.match(connection.errors, [{ code: 'USAGE' }]);
});
