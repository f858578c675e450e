import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { appendBuffers, ByteBuffer, CompositeBuffer, HeapBuffer, PooledMemoryManager } from './index.js';
import { cut, pieceSizes, SEEDED } from './test-support/cuts.js';
import { Model, TYPES } from './test-support/model.js';

const index = fc.integer({ min: -1, max: 70 });
const maybeIndex = fc.option(index, { nil: undefined });
const length = fc.nat(12);
const few = fc.uint8Array({ max: 3, maxLength: 9 });
const same = (name, ...args) => fc.tuple(...args).map((values) => ({ name, values }));

const step = fc.oneof(
  ...['mark', 'reset', 'clear', 'flip', 'rewind', 'trim', 'shrink', 'compact'].map((name) => same(name)),
  ...['slice', 'duplicate', 'asReadOnly', 'toBytes'].map((name) => same(name)),
  ...['setPosition', 'setLimit', 'split'].map((name) => same(name, index)),
  same('slice', index, index),
  same('toBytes', index, index),
  same('getSlice', length),
  same('getBytes', length, maybeIndex),
  same('put', few, maybeIndex),
  same('indexOf', fc.oneof(few, fc.nat(4))),
  same('setOrder', fc.constantFrom('big-endian', 'little-endian')),
  { weight: 5, arbitrary: same('getNumber', fc.constantFrom(...Object.keys(TYPES)), maybeIndex) },
  {
    weight: 5,
    arbitrary: fc
      .tuple(fc.constantFrom(...Object.keys(TYPES)), fc.uint8Array({ minLength: 8, maxLength: 8 }), maybeIndex)
      .map(([type, bits, at]) => ({ name: 'putNumber', values: [type, new Model(bits).getNumber(type), at] }))
      .filter(({ values }) => !Number.isNaN(values[1])),
  },
);

const ON_REAL = {
  setPosition: (buffer, position) => void Object.assign(buffer, { position }),
  setLimit: (buffer, limit) => void Object.assign(buffer, { limit }),
  setOrder: (buffer, order) => void Object.assign(buffer, { order }),
  getNumber: (buffer, type, at) => buffer[`get${type}`](at),
  putNumber: (buffer, type, value, at) => buffer[`put${type}`](value, at),
};

function attempt(subject, { name, values }) {
  try {
    const adapted = subject instanceof ByteBuffer || name === 'setOrder' ? ON_REAL[name] : undefined;
    const result = adapted ? adapted(subject, ...values) : subject[name](...values);
    return result === subject ? undefined : result;
  } catch (error) {
    if (error.code === undefined) throw error;
    return error.code;
  }
}

const stateOf = (buffer) => {
  const { position, limit, capacity, order, readOnly } = buffer;
  return { position, limit, capacity, order, readOnly, bytes: buffer.toBytes(0, capacity) };
};

const KINDS = {
  wrapped: (bytes) => HeapBuffer.wrap(Buffer.concat([Buffer.from('<<<'), bytes, Buffer.from('>>>')]), 3, bytes.length),
  pooled: (bytes, _sizes, memory) => memory.allocate(bytes.length).put(bytes).flip(),
  composite: (bytes, sizes, memory) => new CompositeBuffer(cut(bytes, sizes).map((b) => KINDS.pooled(b, [], memory))),
};

for (const [kind, make] of Object.entries(KINDS)) {
  t.test(`a ${kind} buffer and all its views follow the model`, async (t) => {
    const content = fc.uint8Array({ max: 4, minLength: 30, maxLength: 70, size: 'max' });
    const steps = fc.array(fc.tuple(fc.nat(), step), { maxLength: 60, size: 'max' });
    const property = fc.property(content, pieceSizes, steps, (bytes, sizes, steps) => {
      const memory = new PooledMemoryManager();
      const pairs = [[make(bytes, sizes, memory), new Model(new Uint8Array(bytes))]];
      for (const [choice, step] of steps) {
        const [real, model] = pairs[choice % pairs.length];
        const results = [attempt(real, step), attempt(model, step)];
        if (results[1] instanceof Model) pairs.push(results);
        else assert.deepEqual(results[0], results[1]);
        for (const [real, model] of pairs) assert.deepEqual(stateOf(real), stateOf(model));
      }
      for (const [real] of pairs) real.dispose();
      memory.assertNoLeaks();
    });
    t.doesNotThrow(() => fc.assert(property, { ...SEEDED, numRuns: 400 }));
  });
}

t.test('a composite keeps its content through any change of its parts', async (t) => {
  const change = fc.tuple(fc.constantFrom('append', 'prepend', 'nest', 'skip', 'cut', 'shrink'), few, fc.nat());
  const property = fc.property(fc.array(change, { size: 'medium' }), (changes) => {
    const memory = new PooledMemoryManager();
    const composite = new CompositeBuffer();
    let expected = Buffer.alloc(0);
    for (const [name, bytes, number] of changes) {
      const count = number % (expected.length + 1);
      if (name === 'append') composite.append(KINDS.pooled(bytes, [], memory));
      if (name === 'nest') composite.append(KINDS.composite(bytes, [2], memory));
      if (name === 'prepend') composite.prepend(KINDS.pooled(bytes, [], memory));
      if (name === 'skip') composite.skip(count);
      if (name === 'cut') composite.limit -= count;
      if (name === 'shrink') composite.shrink();
      if (name === 'append' || name === 'nest') expected = Buffer.concat([expected, bytes]);
      if (name === 'prepend') expected = Buffer.concat([bytes, expected]);
      if (name === 'skip') expected = expected.subarray(count);
      if (name === 'cut') expected = expected.subarray(0, expected.length - count);
      assert.deepEqual(composite.toBytes(), expected);
    }
    composite.dispose();
    memory.assertNoLeaks();
  });
  t.doesNotThrow(() => fc.assert(property, SEEDED));
});

t.test('appendBuffers keeps the content, and never disturbs a view taken earlier', async (t) => {
  const reads = fc.array(fc.tuple(fc.uint8Array({ maxLength: 90 }), fc.nat(), fc.boolean()), { size: 'medium' });
  const property = fc.property(reads, (reads) => {
    let kept = HeapBuffer.from('');
    let expected = Buffer.alloc(0);
    const views = [];
    for (const [bytes, number, branch] of reads) {
      const shared = Buffer.from(bytes);
      kept = appendBuffers(kept, HeapBuffer.borrow(shared, 0, shared.length)).retain();
      shared.fill(0xee);
      expected = Buffer.concat([expected, bytes]);
      if (branch) views.push([appendBuffers(kept.duplicate(), HeapBuffer.from('!')), Buffer.from([...expected, 33])]);
      const count = number % (expected.length + 1);
      views.push([kept.getSlice(count), expected.subarray(0, count)]);
      expected = expected.subarray(count);
    }
    for (const [view, bytes] of [...views, [kept, expected]]) assert.deepEqual(view.toBytes(), bytes);
  });
  t.doesNotThrow(() => fc.assert(property, SEEDED));
});
