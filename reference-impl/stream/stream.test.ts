import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { HeapBuffer, PooledMemoryManager, plainMemory } from '../buffer/index.js';
import { cut, pieceSizes, SEEDED } from '../buffer/test-support/cuts.js';
import { frameCodec, StreamReader, StreamWriter, stringCodec } from './index.js';

const scalar = (type, arbitrary) =>
  arbitrary.map((value) => ({ value, write: (w) => w[`write${type}`](value), read: (r) => r[`read${type}`]() }));
const array = (arbitrary) =>
  arbitrary.map((value) => ({
    value,
    write: (w) => w.write(value),
    read: (r) => r.readInto(new value.constructor(value.length)),
  }));
const coded = (codec) =>
  fc
    .string({ unit: 'binary' })
    .filter((text) => !text.includes('\n'))
    .map((value) => ({ value, write: (w) => w.encode(codec, value), read: (r) => r.decode(codec.decoder()) }));

const item = fc.oneof(
  scalar('Boolean', fc.boolean()),
  ...[8, 16, 32].flatMap((bits) => [
    scalar(`Uint${bits}`, fc.integer({ min: 0, max: 2 ** bits - 1 })),
    scalar(`Int${bits}`, fc.integer({ min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1 })),
  ]),
  scalar('BigUint64', fc.bigInt(0n, 2n ** 64n - 1n)),
  scalar('BigInt64', fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)),
  scalar('Float32', fc.float()),
  scalar('Float64', fc.double()),
  ...[fc.uint8Array(), fc.int16Array(), fc.float32Array(), fc.bigInt64Array()].map(array),
  fc
    .array(fc.boolean())
    .map((value) => ({ value, write: (w) => w.writeBooleans(value), read: (r) => r.readBooleans(value.length) })),
  coded(stringCodec()),
  coded(stringCodec({ lengthBytes: 2, order: 'little-endian' })),
  coded(stringCodec({ terminator: '\r\n' })),
  coded(stringCodec({ terminator: '\n', encoding: 'utf16le' })),
);

async function written(write, options) {
  const sent = [];
  const sink = {
    async write(buffer) {
      sent.push(buffer.getBytes());
      buffer.tryDispose();
    },
  };
  const writer = new StreamWriter(sink, options);
  write(writer);
  await writer.close();
  return Buffer.concat(sent);
}

t.test('what a writer writes is read back, however it is cut, and no buffer is left over', async (t) => {
  const orders = fc.constantFrom('big-endian', 'little-endian');
  const property = fc.asyncProperty(fc.array(item), orders, pieceSizes, async (items, order, sizes) => {
    const memory = new PooledMemoryManager();
    const bytes = await written((w) => items.map(({ write }) => write(w)), { order, memory, bufferSize: 16 });
    const reader = new StreamReader({ order });
    const values = Promise.all(items.map(({ read }) => read(reader)));
    for (const piece of cut(bytes, sizes)) reader.receive(memory.allocate(piece.length).put(piece).flip());
    assert.deepEqual(
      await values,
      items.map(({ value }) => value),
    );
    memory.assertNoLeaks();
  });
  await t.resolves(fc.assert(property, { ...SEEDED, numRuns: 400 }));
});

t.test('the bytes on the wire', async (t) => {
  const hex = async (write, options) => (await written(write, options)).toString('hex');
  t.equal(await hex((w) => w.write(Uint16Array.of(1, 2)).writeInt32(-2)), '00010002fffffffe');
  t.equal(await hex((w) => w.write(Uint16Array.of(1, 2)), { order: 'little-endian' }), '01000200');
  t.equal(await hex((w) => w.encode(stringCodec(), 'é')), '00000002c3a9');
  t.equal(await hex((w) => w.encode(stringCodec({ lengthBytes: 2, order: 'little-endian' }), 'a')), '010061');
});

t.test('waiting, skipping and the window', async (t) => {
  const reader = new StreamReader();
  const waits = Promise.all([reader.waitFor(3), reader.waitUntil((window) => window.indexOf('!') !== -1)]);
  for (const text of ['ab', 'cd', 'e!']) reader.receive(HeapBuffer.from(text));
  t.same(await waits, [4, 6]);
  await reader.skip(1);
  t.equal(String((await reader.readInto(plainMemory.allocate(2))).flip()), 'bc');
  t.same([String(reader.window), reader.available], ['de!', 3]);
  t.same([String(reader.takeWindow()), reader.available], ['de!', 0]);
});

t.test('after the end, what arrived can be read and no more', async (t) => {
  const reader = new StreamReader();
  reader.receive(HeapBuffer.from('abc'));
  reader.end();
  await t.rejects(reader.readUint32(), { code: 'END_OF_STREAM' });
  t.same([await reader.hasMore(), await reader.readString(3), await reader.hasMore()], [true, 'abc', false]);
});

t.test('closing rejects whoever waits, and frees what is unread', async (t) => {
  const memory = new PooledMemoryManager();
  const reader = new StreamReader();
  reader.receive(memory.allocate(2));
  const waiting = [reader.readUint32(), reader.skip(9)];
  reader.close(new Error('reset'));
  reader.receive(memory.allocate(2));
  const closed = { code: 'STREAM_CLOSED', cause: { message: 'reset' } };
  await Promise.all([...waiting, reader.readUint8()].map((read) => t.rejects(read, closed)));
  t.equal(memory.outstanding, 0);
});

t.test('a reader asks for bytes only while it has room or a read waits', async (t) => {
  const demands = [];
  const reader = new StreamReader({ highWaterMark: 4, maxBuffered: 8, onDemand: (wanted) => demands.push(wanted) });
  reader.receive(HeapBuffer.from('abcd'));
  t.same(demands, [false]);
  const endless = reader.waitUntil(() => false);
  t.same(demands, [false, true]);
  reader.receive(HeapBuffer.from('efgh'));
  await t.rejects(endless, { code: 'MESSAGE_TOO_LARGE' });
  await t.rejects(reader.readBytes(9), { code: 'MESSAGE_TOO_LARGE' });
  await t.rejects(reader.readBytes(-1), { code: 'BUFFER_RANGE' });
  const skipping = reader.skip(80);
  for (let i = 0; i < 9; i++) reader.receive(HeapBuffer.from('12345678'));
  await t.resolves(skipping);
});

t.test('a failed send is reported by flush and by later writes', async (t) => {
  const writer = new StreamWriter({ write: () => Promise.reject(new Error('gone')) });
  await t.rejects(writer.writeUint8(1).flush(), { code: 'STREAM_CLOSED', message: /gone/ });
  t.throws(() => writer.writeUint8(1), { code: 'STREAM_CLOSED' });
});

t.test('framing holds to its limits in both directions', async (t) => {
  const tooLarge = { code: 'MESSAGE_TOO_LARGE' };
  const lines = stringCodec({ terminator: '\r\n', maxLength: 3 });
  t.equal(lines.decoder().decode(HeapBuffer.from('abc\r')), undefined);
  t.equal(lines.decoder().decode(HeapBuffer.from('abc\r\n')), 'abc');
  t.throws(() => lines.decoder().decode(HeapBuffer.from('abcde')), tooLarge);
  t.throws(() => lines.decoder().decode(HeapBuffer.from('abcd\r\n')), tooLarge);
  t.throws(() => lines.encode('abcd', plainMemory), tooLarge);
  t.throws(() => lines.encode('a\r\n', plainMemory), { code: 'MALFORMED_MESSAGE' });
  t.throws(() => stringCodec({ terminator: '##' }).encode('a#', plainMemory), { code: 'MALFORMED_MESSAGE' });
  t.throws(() => frameCodec().decoder().decode(HeapBuffer.from('ffffffff', 'hex')), tooLarge);
  t.throws(() => stringCodec({ lengthBytes: 1 }).encode('x'.repeat(256), plainMemory), tooLarge);
  t.equal(
    stringCodec({ terminator: '\n', encoding: 'utf16le' })
      .decoder()
      .decode(HeapBuffer.from('\u0a01\u0100\n', 'utf16le')),
    '\u0a01\u0100',
  );
  for (const options of [
    { terminator: '' },
    { lengthBytes: 3 },
    { terminator: '\n', lengthBytes: 2 },
    { maxLength: -1 },
  ]) {
    t.throws(() => frameCodec(options), { code: 'USAGE' });
  }
});
