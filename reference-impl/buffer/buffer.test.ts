import { inspect } from 'node:util';
import t from 'tap';
import { appendBuffers, CompositeBuffer, HeapBuffer, PooledMemoryManager, plainMemory } from './index.js';

const composite = (...texts) => new CompositeBuffer(texts.map((text) => HeapBuffer.from(text)));

t.test('a value that does not fit is refused and nothing moves', async (t) => {
  const buffer = plainMemory.allocate(8);
  const misfits = [
    ['Uint8', 256],
    ['Int8', -129],
    ['Uint16', -1],
    ['Int16', 0x8000],
    ['Uint32', 1.5],
    ['Int32', Number.NaN],
    ['BigUint64', -1n],
    ['BigInt64', 2n ** 63n],
  ];
  for (const [type, value] of misfits) t.throws(() => buffer[`put${type}`](value), { code: 'BUFFER_RANGE' }, type);
  t.equal(buffer.position, 0);
  t.throws(() => buffer.getUint8(0.5), { code: 'BUFFER_RANGE' });
  t.throws(() => buffer.skip(-1), { code: 'BUFFER_RANGE' });
  t.throws(() => plainMemory.allocate(-1), { code: 'BUFFER_RANGE' });
  t.throws(() => HeapBuffer.wrap(Buffer.alloc(2), 1, 2), { code: 'BUFFER_RANGE' });
  t.throws(() => Object.assign(buffer, { order: 'LE' }), /big-endian/);
});

t.test('text, comparison and display', async (t) => {
  const euro = Buffer.from('a€b');
  const parted = new CompositeBuffer([HeapBuffer.wrap(euro, 0, 2), HeapBuffer.wrap(euro, 2)]);
  t.equal(parted.toString(), 'a€b');
  t.ok(parted.equals(HeapBuffer.from('_a€b').skip(1)));
  t.same([parted.compare(Buffer.from('b')), parted.compare(Buffer.from('a'))], [-1, 1]);
  t.equal(parted.getString(4), 'a€');
  t.equal(inspect(parted), '<CompositeBuffer position=4 limit=5 capacity=5>');
  t.equal(plainMemory.allocate(1).putString('é', 'latin1').getUint8(0), 0xe9);
  t.equal(
    HeapBuffer.from('0123456789abcdef\r\n').hexDump(),
    '00000000  30 31 32 33 34 35 36 37 38 39 61 62 63 64 65 66  |0123456789abcdef|\n' +
      '00000010  0d 0a                                            |..|',
  );
});

t.test('put takes the content of another buffer, even an overlapping one', async (t) => {
  const source = composite('ab', 'cd').skip(1);
  t.equal(plainMemory.allocate(3).put(source).flip().toString(), 'bcd');
  t.equal(source.remaining, 0);
  const bytes = Buffer.from('abcdef');
  new CompositeBuffer([HeapBuffer.wrap(bytes, 1, 2), HeapBuffer.wrap(bytes, 3, 2)]).put(bytes.subarray(0, 4));
  t.equal(bytes.toString(), 'aabcdf');
  t.throws(() => source.put(source), /itself/);
});

t.test('a plain buffer prepends into the room before its position', async (t) => {
  const buffer = HeapBuffer.from('...body').skip(3);
  t.equal(buffer.prepend(HeapBuffer.from('h:')).toString(), 'h:body');
  t.throws(() => buffer.prepend(HeapBuffer.from('xx')), { code: 'BUFFER_OVERFLOW' });
});

t.test('read-only content cannot be changed by a side door', async (t) => {
  const source = HeapBuffer.from('abc');
  source.asReadOnly().toBytes().fill(0);
  const holder = new CompositeBuffer([source.asReadOnly()]);
  holder.bulk((bytes) => void bytes.fill(0));
  t.throws(() => holder.putUint8(0), { code: 'BUFFER_READ_ONLY' });
  t.equal(source.toString(), 'abc');
});

t.test('a composite replaces, visits and hands back its parts', async (t) => {
  const buffer = composite('one', ' two', ' three').skip(7);
  t.ok(buffer.replace(buffer.parts[1], composite(' 2', '!')));
  t.notOk(buffer.replace(HeapBuffer.from('one'), HeapBuffer.from('x')));
  t.equal(buffer.toString(), ' three');
  t.equal(buffer.rewind().toString(), 'one 2! three');
  t.equal(
    buffer.bulk((bytes) => bytes.indexOf('t')),
    7,
  );
  t.equal(
    buffer.bulk((bytes) => bytes.fill('-'), 2, 5),
    -1,
  );
  t.same(buffer.removeAll().map(String), ['on-', '--', '!', ' three']);
  t.equal(buffer.capacity, 0);
});

t.test('retain copies only what is transient', async (t) => {
  const shared = Buffer.from('abcdef');
  const borrowed = HeapBuffer.borrow(shared, 1, 4);
  const views = [borrowed.slice(1, 3), borrowed.duplicate(), borrowed.split(3)];
  t.ok(views.every((view) => view.transient));
  const own = HeapBuffer.from('own');
  const mixed = new CompositeBuffer([own, views[1]]).skip(1);
  t.ok(mixed.transient);
  const kept = [borrowed.skip(1).retain(), mixed.retain()];
  shared.fill('x');
  t.same(kept.map(String), ['cd', 'wnbcde']);
  t.notOk(mixed.transient);
  t.equal(mixed.parts[0], own);
  t.equal(own.retain(), own);
});

t.test('a message that arrives byte by byte is moved a logarithmic number of times', async (t) => {
  const arrays = new Set();
  const byte = Buffer.from('x');
  let kept = HeapBuffer.from('');
  for (let i = 0; i < 2 ** 20; i++) {
    kept = appendBuffers(kept, HeapBuffer.borrow(byte, 0, 1)).retain();
    arrays.add(kept.array);
  }
  t.equal(kept.remaining, 2 ** 20);
  t.ok(arrays.size < 20, `${arrays.size} arrays`);
});

t.test('a disposed buffer refuses every use', async (t) => {
  for (const buffer of [plainMemory.allocate(4), composite('ab', 'cd')]) {
    t.ok(buffer.tryDispose());
    const uses = ['getUint8', 'getBytes', 'slice', 'duplicate', 'toBytes', 'toString', 'flip', 'mark', 'compact'];
    for (const use of uses) t.throws(() => buffer[use](), { code: 'BUFFER_DISPOSED' }, use);
    t.throws(() => buffer.putUint8(1), { code: 'BUFFER_DISPOSED' });
  }
  t.notOk(HeapBuffer.from('mine').tryDispose());
});

t.test('pooled memory is reused only after its last view is disposed', async (t) => {
  const memory = new PooledMemoryManager();
  const buffer = memory.allocate(1000);
  const { array } = buffer;
  const view = buffer.slice();
  buffer.dispose();
  buffer.dispose();
  t.equal(memory.outstanding, 1);
  t.not(memory.allocate(1000).array, array);
  view.dispose();
  t.equal(memory.allocate(600).array, array);
});

t.test('a composite disposes its parts unless told not to', async (t) => {
  const memory = new PooledMemoryManager();
  const [spared, shared] = [memory.allocate(1), memory.allocate(1)];
  spared.allowDispose = false;
  new CompositeBuffer([memory.allocate(1), spared]).dispose();
  Object.assign(new CompositeBuffer([shared]), { allowPartsDispose: false }).dispose();
  t.same([memory.outstanding, spared.disposed, shared.disposed], [2, false, false]);
});

t.test('the pool keeps no more than its limits', async (t) => {
  const memory = new PooledMemoryManager({ maxCachedBytes: 4096, maxPooledSize: 1024 });
  for (const buffer of [2048, 1024, 1024, 1024, 1024, 1024].map((size) => memory.allocate(size))) buffer.dispose();
  t.same([memory.cachedBytes, memory.outstanding], [4096, 0]);
  const grown = memory.reallocate(memory.allocate(2).putString('ab'), 4).putString('cd');
  t.same([grown.flip().toString(), memory.outstanding], ['abcd', 1]);
});

t.test('debug mode names the origin of a leak and of a use after dispose', async (t) => {
  const memory = new PooledMemoryManager({ debug: true });
  const buffer = (function forgetful() {
    return memory.allocate(8);
  })();
  t.throws(() => memory.assertNoLeaks(), { code: 'BUFFER_LEAK', message: /forgetful/ });
  const raw = buffer.toBytes();
  buffer.dispose();
  memory.assertNoLeaks();
  t.throws(() => buffer.getUint8(), { code: 'BUFFER_DISPOSED', cause: { stack: /forgetful/ } });
  t.equal(raw[0], 0xdd);
  raw[0] = 1;
  t.throws(() => memory.assertNoLeaks(), { code: 'BUFFER_DISPOSED' });
  t.throws(() => memory.allocate(8), { code: 'BUFFER_DISPOSED' });
});
