import assert from 'node:assert/strict';
import { constants, crc32, gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import t from 'tap';
import { cut, pieceSizes, SEEDED } from '../../buffer/test-support/cuts.js';
import { filterChain } from '../../chain/index.js';
import { connectUdp, listenUdp } from '../../transport/index.js';
import { echoFilter, gzipFilter } from '../index.js';
import { connectionWith, decoded, encoded } from '../test-support/drive.js';
import { compressible, damaged } from '../test-support/samples.js';

async function gunzipped(reads, options) {
  const { messages, error } = await decoded(gzipFilter(options), reads);
  return { plain: Buffer.concat(messages), error };
}

t.test('node:zlib agrees, both ways, however the input is cut', async (t) => {
  const writes = fc.array(compressible, { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(writes, pieceSizes, fc.nat(9), async (messages, sizes, level) => {
    const plain = Buffer.concat(messages);
    assert.deepEqual(gunzipSync(encoded(gzipFilter({ level }), messages)), plain);
    const members = Buffer.concat(messages.map((message) => gzipSync(message, { level: level || 1 })));
    assert.deepEqual(await gunzipped(cut(members, sizes)), { plain, error: undefined });
  });
  await t.resolves(fc.assert(property, { ...SEEDED, numRuns: 60 }));
});

t.test('damage is refused, or was harmless', async (t) => {
  const property = fc.asyncProperty(compressible, fc.nat(), pieceSizes, async (plain, place, sizes) => {
    const result = await gunzipped(cut(damaged(gzipSync(plain), [place]), sizes));
    if (result.error === undefined) assert.deepEqual(result.plain, plain);
    else assert.match(result.error, /^(MALFORMED_MESSAGE|END_OF_STREAM)$/);
  });
  await t.resolves(fc.assert(property, { ...SEEDED, numRuns: 100 }));
});

t.test('a header may have every optional field', async (t) => {
  const header = Buffer.from('\x1f\x8b\x08\x1e\0\0\0\0\0\x03\x02\0exname\0comment\0??', 'latin1');
  header.writeUInt16LE(crc32(header.subarray(0, -2)) & 0xffff, header.length - 2);
  const member = Buffer.concat([header, gzipSync('text').subarray(10)]);
  t.equal(String(gunzipSync(member)), 'text');
  t.same(await gunzipped(cut(member, [1])), { plain: Buffer.from('text'), error: undefined });
  const endlessName = Buffer.concat([header.subarray(0, 14), Buffer.alloc(5000, 'n')]);
  t.equal((await gunzipped([endlessName])).error, 'MALFORMED_MESSAGE');
});

t.test('a member that is cut off, or followed by rubbish, is an error', async (t) => {
  const member = gzipSync('text');
  for (const end of [3, 12, -8, -1]) t.equal((await gunzipped([member.subarray(0, end)])).error, 'END_OF_STREAM');
  t.equal((await gunzipped([member, Buffer.alloc(20)])).error, 'MALFORMED_MESSAGE');
});

t.test('what a peer flushes is handed on before its member ends', async (t) => {
  const connection = connectionWith(gzipFilter());
  connection.receive(gzipSync('so far', { finishFlush: constants.Z_SYNC_FLUSH }));
  t.equal(String(await connection.read()), 'so far');
  connection.finish();
});

t.test('the limit is exact for each member, and a bomb is stopped by its first bytes', async (t) => {
  const member = gzipSync(Buffer.alloc(1 << 22));
  t.equal((await gunzipped([Buffer.concat([member, member])], { maxOutput: 1 << 22 })).plain.length, 1 << 23);
  t.equal((await gunzipped([member], { maxOutput: (1 << 22) - 1 })).error, 'MESSAGE_TOO_LARGE');
  t.same(await gunzipped([member.subarray(0, 200)], { maxOutput: 1000 }), {
    plain: Buffer.alloc(0),
    error: 'MESSAGE_TOO_LARGE',
  });
});

t.test('a cut-off datagram does not spoil the next', async (t) => {
  const listener = await listenUdp(filterChain(gzipFilter(), echoFilter()));
  const client = await connectUdp(filterChain(), { port: listener.port });
  client.send(gzipSync('lost').subarray(0, 11));
  client.send(gzipSync('whole'));
  t.equal(String(gunzipSync((await client.read()).toBytes())), 'whole');
  await Promise.all([client.close(), listener.close()]);
});
