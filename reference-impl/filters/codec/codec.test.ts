import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { cut, pieceSizes, SEEDED } from '../../buffer/test-support/cuts.js';
import { codecFilter, echoFilter, frameFilter, stringFilter } from '../index.js';
import { connectionWith, decoded, encoded } from '../test-support/drive.js';

const text = fc.string({
  unit: fc.oneof(fc.constantFrom('\r', '\u0a01', '\u0100', '😀'), fc.string({ unit: 'grapheme', maxLength: 1 })),
});
const bytes = fc.uint8Array({ max: 200 }).map((array) => Buffer.from(array));
const FORMATS = {
  'prefixed strings': [stringFilter(), text],
  'terminated strings': [stringFilter({ terminator: '\r\n' }), text],
  'terminated UTF-16 strings': [stringFilter({ terminator: '\n', encoding: 'utf16le' }), text],
  'prefixed frames': [frameFilter({ lengthBytes: 1 }), bytes],
  'terminated frames': [frameFilter({ terminator: Uint8Array.of(0, 0, 255) }), bytes],
};

for (const [name, [filter, message]] of Object.entries(FORMATS)) {
  t.test(`${name} come back the same, however the input is cut`, async (t) => {
    const property = fc.asyncProperty(fc.array(message), pieceSizes, async (messages, sizes) => {
      assert.deepEqual(await decoded(filter, cut(encoded(filter, messages), sizes)), { messages, error: undefined });
    });
    await t.resolves(fc.assert(property, SEEDED));
  });
}

t.test('messages before a bad or cut-off one are delivered, and then the connection closes', async (t) => {
  const lines = stringFilter({ terminator: '\n', maxLength: 5 });
  t.same(await decoded(lines, ['one\ntw']), { messages: ['one'], error: 'END_OF_STREAM' });
  t.same(await decoded(lines, ['one\nfar too long\ntwo\n']), { messages: ['one'], error: 'MESSAGE_TOO_LARGE' });
});

t.test('pooled input and output are all disposed', async (t) => {
  const connection = connectionWith(frameFilter({ lengthBytes: 1 }), echoFilter());
  for (const piece of ['\x01a\x02b', 'c', '\x01d', '\x05e']) {
    connection.receiveMessage(connection.memory.allocate(piece.length).putString(piece).flip());
  }
  t.equal(String(connection.takeSent()), '\x01a\x02bc\x01d');
  t.doesNotThrow(() => connection.finish());
});

t.test('a decoder that consumes nothing is refused, not looped on', async (t) => {
  t.same(await decoded(codecFilter({ decoder: () => ({ decode: () => 1 }) }), ['x']), { messages: [], error: 'USAGE' });
});
