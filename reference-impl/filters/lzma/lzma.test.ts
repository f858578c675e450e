import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { cut, pieceSizes, SEEDED } from '../../buffer/test-support/cuts.js';
import { lzmaFilter } from '../index.js';
import { decoded, encoded, missing } from '../test-support/drive.js';
import { compressible, damaged } from '../test-support/samples.js';

const skip = missing('xz');
const xz = (input, ...flags) => execFileSync('xz', ['--format=lzma', ...flags], { input, maxBuffer: 1 << 26 });
const withSize = (stream) => Buffer.concat([stream.subarray(0, 5), Buffer.alloc(8, 0xff), stream.subarray(5)]);
const withoutSize = (file) => Buffer.concat([file.subarray(0, 5), file.subarray(13)]);

const source = readFileSync('package-lock.json');
const noise = randomBytes(70_000);
const SAMPLES = {
  nothing: Buffer.alloc(0),
  'one byte': Buffer.from('x'),
  text: source,
  'noise, twice': Buffer.concat([noise, noise]),
  'more than the window': Buffer.concat([noise, Buffer.alloc(5 << 20, 'abc'), noise]),
};

for (const [name, plain] of Object.entries(SAMPLES)) {
  t.test(`xz agrees, both ways, on ${name}`, { skip }, async (t) => {
    t.ok(xz(withSize(encoded(lzmaFilter(), [plain])), '--decompress').equals(plain));
    for (const flags of ['-1', '--lzma1=preset=6,dict=1MiB,lc=1,lp=2,pb=4']) {
      const { messages, error } = await decoded(lzmaFilter(), cut(withoutSize(xz(plain, flags)), [1, 7, 999]));
      t.same([messages.length, messages[0].equals(plain), error], [1, true, undefined], flags);
    }
  });
}

t.test('it compresses', async (t) => {
  t.ok(encoded(lzmaFilter(), [source]).length < source.length / 3);
});

t.test('each write comes back as one message, however the input is cut', async (t) => {
  const property = fc.asyncProperty(fc.array(compressible, { maxLength: 4 }), pieceSizes, async (messages, sizes) => {
    const reads = cut(encoded(lzmaFilter(), messages), sizes);
    assert.deepEqual(await decoded(lzmaFilter(), reads), { messages, error: undefined });
  });
  await t.resolves(fc.assert(property, SEEDED));
});

t.test('damaged input has one outcome however it is cut, and never a crash', async (t) => {
  const places = fc.array(fc.nat(), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(compressible, places, pieceSizes, async (plain, places, sizes) => {
    const input = damaged(encoded(lzmaFilter(), [plain]), places);
    const whole = await decoded(lzmaFilter({ maxOutput: 50_000 }), [input]);
    assert.match(String(whole.error), /^(undefined|MALFORMED_MESSAGE|MESSAGE_TOO_LARGE|END_OF_STREAM)$/);
    assert.deepEqual(await decoded(lzmaFilter({ maxOutput: 50_000 }), cut(input, sizes)), whole);
  });
  await t.resolves(fc.assert(property, SEEDED));
});

t.test('the limit is exact, and a bomb is stopped by its first bytes', async (t) => {
  const stream = encoded(lzmaFilter(), [Buffer.alloc(1 << 22)]);
  t.equal((await decoded(lzmaFilter({ maxOutput: 1 << 22 }), [stream, stream])).messages.length, 2);
  t.equal((await decoded(lzmaFilter({ maxOutput: (1 << 22) - 1 }), [stream])).error, 'MESSAGE_TOO_LARGE');
  t.equal((await decoded(lzmaFilter({ maxOutput: 1000 }), [stream.subarray(0, 40)])).error, 'MESSAGE_TOO_LARGE');
  t.same(await decoded(lzmaFilter(), [stream.subarray(0, -1)]), { messages: [], error: 'END_OF_STREAM' });
});
