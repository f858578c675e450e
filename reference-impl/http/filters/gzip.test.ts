import { gunzipSync, gzipSync } from 'node:zlib';
import t from 'tap';
import { gunzipRequests, gzipResponses, httpServer } from '../../index.js';
import { serve } from './test-support/ask.js';

const TEXT = 'All work and no play. '.repeat(5000);
const gzip = { 'accept-encoding': 'gzip' };

t.test('responses are compressed where that is wanted and allowed', async (t) => {
  const handler = async (request, response) => {
    for (const [name, value] of request.query) response.headers.set(name, value);
    if (request.path !== '/streamed') return response.send(request.path === '/short' ? 'short' : TEXT);
    for (let i = 0; i < 50; i++) if (!response.write(TEXT)) await response.drained();
    return response.end();
  };
  const ask = await serve(t, httpServer({ filters: [gzipResponses()], handler }));
  const whole = await ask('/?ETag=%22a%22', gzip);
  t.match(whole.headers, { 'content-encoding': 'gzip', vary: 'Accept-Encoding', etag: 'W/"a"' });
  t.equal(String(gunzipSync(whole.bytes)), TEXT);
  t.ok(String(gunzipSync((await ask('/streamed?Content-Type=application/ld%2Bjson', gzip)).bytes)) === TEXT.repeat(50));
  t.match(await ask('/', gzip, { method: 'HEAD' }), { text: /^$/, headers: { 'content-encoding': 'gzip' } });

  const coding = async (path, accept) => (await ask(path, { 'accept-encoding': accept })).headers['content-encoding'];
  for (const accept of ['br, GZIP ; q=0.5', '*', 'x-gzip']) t.equal(await coding('/', accept), 'gzip', accept);
  for (const accept of ['', 'br', 'gzip;q=0', '*, gzip;q=0.0', 'gzip;q=0.5, identity'])
    t.equal(await coding('/', accept), undefined, accept);
  for (const path of [
    '/short',
    '/?Content-Type=image/png',
    '/?Content-Type=text/event-stream',
    '/?Cache-Control=no-transform',
  ]) {
    t.equal(await coding(path, 'gzip'), undefined, path);
  }
  t.equal(await coding('/?Content-Encoding=br', 'gzip'), 'br');
  t.equal((await ask('/')).headers.vary, 'Accept-Encoding');
});

t.test('request bodies are decompressed, within a limit', async (t) => {
  const handler = async (request, response) => response.send(await request.body.bytes());
  const ask = await serve(t, httpServer({ filters: [gunzipRequests({ maxOutput: TEXT.length })], handler }));
  const post = (body, coding = 'gzip') => ask('/', { 'content-encoding': coding }, { method: 'POST', body });
  const member = gzipSync(TEXT);
  t.ok((await post(member)).text === TEXT);
  t.equal((await post('plain', 'identity')).text, 'plain');
  t.equal((await post(Buffer.concat([member, gzipSync('!')]))).status, 413);
  t.equal((await post(gzipSync(Buffer.alloc(1 << 26)))).status, 413);
  t.equal((await post(member.subarray(0, -1))).status, 400);
  t.equal((await post('this is not gzip')).status, 400);
  for (const coding of ['br', 'gzip, gzip'])
    t.match(await post(member, coding), { status: 415, headers: { 'accept-encoding': 'gzip' } });
});
