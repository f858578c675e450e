import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { cut, pieceSizes, SEEDED } from '../../buffer/test-support/cuts.js';
import { protocolParserFilter } from '../index.js';
import { decoded } from '../test-support/drive.js';

/** Consumes all that it is given, and keeps the start of a message itself. */
class WordParser {
  word = '';

  get expectingMoreData() {
    return this.word !== '';
  }

  startBuffer(buffer) {
    assert.equal(this.buffer, undefined);
    this.buffer = buffer;
  }

  hasNextMessage() {
    const end = this.buffer.indexOf(';');
    this.word += this.buffer.getString(end === -1 ? undefined : end - this.buffer.position);
    return end !== -1;
  }

  nextMessage() {
    const { word } = this;
    this.word = '';
    this.buffer.skip(1);
    return word;
  }

  releaseBuffer() {
    this.buffer = undefined;
  }
}

const filter = protocolParserFilter(() => new WordParser());

t.test('split and joined messages are the same messages', async (t) => {
  const property = fc.asyncProperty(fc.array(fc.stringMatching(/^[a-z]*$/)), pieceSizes, async (messages, sizes) => {
    const input = Buffer.from(messages.map((word) => `${word};`).join(''));
    assert.deepEqual(await decoded(filter, cut(input, sizes)), { messages, error: undefined });
  });
  await t.resolves(fc.assert(property, SEEDED));
});

t.test('a message may be larger than the read buffer, but may not be cut off', async (t) => {
  const large = 'x'.repeat(1 << 20);
  const { messages, error } = await decoded(filter, cut(Buffer.from(`${large};rest`), [65_536]));
  t.same([messages.length, messages[0] === large, error], [1, true, 'END_OF_STREAM']);
});
