import assert from 'node:assert/strict';
import type { Case } from 'wireproof';
import { topic } from './contract.js';

const composite = topic('composite', 'CompositeBuffer', 'HeapBuffer', 'PooledMemoryManager');
const memory = topic('memory', 'PooledMemoryManager');

export const compositeCases: Case[] = [
  composite('straddle', 'a value may lie across parts', ({ CompositeBuffer, HeapBuffer }) => {
    const buffer = new CompositeBuffer(['0001', '02', '0304'].map((hex) => HeapBuffer.from(hex, 'hex')));
    assert.equal(buffer.getUint32(1), 0x01020304);
    assert.equal(buffer.putUint32(0x0a0b0c0d, 0).toString('hex'), '0a0b0c0d04');
  }),

  composite('append', 'append adds the content of a buffer without copying it', ({ CompositeBuffer, HeapBuffer }) => {
    const bytes = Buffer.from('--cd');
    const buffer = new CompositeBuffer([HeapBuffer.from('ab')]).append(HeapBuffer.wrap(bytes).skip(2));
    bytes.write('D', 3);
    assert.equal(buffer.toString(), 'abcD');
  }),

  composite('prepend', 'prepend puts a header right before the unread bytes', ({ CompositeBuffer, HeapBuffer }) => {
    const buffer = new CompositeBuffer([HeapBuffer.from('old:body')]).skip(4);
    assert.equal(buffer.prepend(HeapBuffer.from('new:')).toString(), 'new:body');
  }),

  composite('replace', 'a part can be replaced by one of another length', ({ CompositeBuffer, HeapBuffer }) => {
    const part = HeapBuffer.from('b');
    const buffer = new CompositeBuffer([HeapBuffer.from('a'), part, HeapBuffer.from('c')]);
    assert.equal(buffer.replace(part, HeapBuffer.from('BBB')), true);
    assert.equal(buffer.toString(), 'aBBBc');
  }),

  composite('bulk', 'a bulk visit sees the content in order, and can stop', ({ CompositeBuffer, HeapBuffer }) => {
    const buffer = new CompositeBuffer(['xa', 'bx', 'x'].map((text) => HeapBuffer.from(text))).skip(1);
    assert.equal(
      buffer.bulk((bytes) => bytes.indexOf('x')),
      3,
    );
  }),

  composite('dispose', 'disposing a composite disposes its parts', ({ CompositeBuffer, PooledMemoryManager }) => {
    const pool = new PooledMemoryManager();
    new CompositeBuffer([pool.allocate(8), pool.allocate(8)]).dispose();
    assert.equal(pool.outstanding, 0);
  }),
];

export const memoryCases: Case[] = [
  memory('live-view', 'memory is not handed out again while a view of it lives', ({ PooledMemoryManager }) => {
    const pool = new PooledMemoryManager();
    const buffer = pool.allocate(4).putString('mine').flip();
    const view = buffer.slice();
    buffer.dispose();
    pool.allocate(4).putString('next');
    assert.equal(view.toString(), 'mine');
  }),

  memory('bounded', 'a pool keeps no more than its limit for reuse', ({ PooledMemoryManager }) => {
    const pool = new PooledMemoryManager({ maxCachedBytes: 8192 });
    for (const buffer of Array.from({ length: 32 }, () => pool.allocate(1024))) buffer.dispose();
    assert.ok(pool.cachedBytes <= 8192, `the pool keeps ${pool.cachedBytes} bytes`);
  }),

  memory('leak', 'a buffer that is never disposed is reported', ({ PooledMemoryManager }) => {
    const pool = new PooledMemoryManager({ debug: true });
    const buffer = pool.allocate(8);
    assert.throws(() => pool.assertNoLeaks(), { code: 'BUFFER_LEAK' });
    buffer.dispose();
    pool.assertNoLeaks();
  }),
];
