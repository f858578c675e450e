import { once } from 'node:events';
import { createServer } from 'node:net';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { echoFilter, httpClient, httpServer, ManualClock, Reactor } from '../../index.js';
import { listening, origin } from '../test-support/origin.js';

function clientFor(t, options) {
  const client = httpClient(options);
  t.teardown(() => client.close());
  return client;
}

t.test('bodies go both ways, whole or streamed, on one connection', async (t) => {
  const ports = new Set();
  const url = await origin(t, (request, response) => {
    ports.add(request.socket.remotePort);
    request.pipe(response);
  });
  const client = clientFor(t);
  const piece = Buffer.alloc(1 << 20, 'abc');
  async function* pieces() {
    for (let count = 0; count < 12; count++) yield piece;
  }
  t.same(await (await client.request(url, { method: 'POST', body: '{"a":"é"}' })).body.json(), { a: 'é' });
  const streamed = await (await client.request(url, { method: 'PUT', body: pieces() })).body.bytes();
  t.ok(streamed.equals(Buffer.concat(Array(12).fill(piece))));
  t.equal((await client.request(url, { method: 'HEAD' })).status, 200);
  t.equal(ports.size, 1);
});

t.test('only an idempotent request is retried, and only on a reused connection that said nothing', async (t) => {
  const attempt = async (method, lastWords) => {
    let requests = 0;
    const server = createServer((socket) =>
      socket.on('data', () => (++requests === 2 ? socket.end(lastWords) : socket.write('HTTP/1.1 204 \r\n\r\n'))),
    );
    const url = await listening(t, server);
    const client = clientFor(t);
    await client.request(url);
    const outcome = await client.request(url, { method }).then(
      ({ status }) => status,
      ({ code }) => code,
    );
    return [outcome, requests];
  };
  t.same(await attempt('GET', ''), [204, 3]);
  t.same(await attempt('POST', ''), ['BAD_RESPONSE', 2]);
  t.same(await attempt('GET', 'HTTP/1.'), ['BAD_RESPONSE', 2]);
});

t.test('gzip is inflated on request, up to a limit', async (t) => {
  const url = await origin(t, (_request, response) =>
    response.setHeader('Content-Encoding', 'gzip').end(gzipSync('x'.repeat(100_000))),
  );
  const client = clientFor(t);
  t.equal((await (await client.request(url, { gzip: true })).body.text()).length, 100_000);
  await t.rejects((await client.request(url, { gzip: 1000 })).body.text(), { message: /larger than 1000/ });
});

t.test('silence, an abort and a discarded body each end the exchange and its connection', async (t) => {
  const clock = new ManualClock();
  const client = clientFor(t, { tcp: { reactor: new Reactor({ clock }) } });
  const aborting = new AbortController();
  const closes = [];
  const url = await origin(t, (request, response) => {
    closes.push(once(request.socket, 'close'));
    if (request.url === '/silent') clock.advance(60_000);
    else if (request.url === '/abort') aborting.abort(new Error('enough'));
    else response.write('part');
  });
  await t.rejects(client.request(`${url}/silent`), { code: 'TIMEOUT' });
  await t.rejects(client.request(`${url}/abort`, { signal: aborting.signal }), { message: 'enough' });
  (await client.request(url)).body.discard();
  t.equal((await Promise.all(closes)).length, 3);
});

t.test('an upgraded connection is handed over', async (t) => {
  const listener = await httpServer({ handler: (_request, response) => response.upgrade(echoFilter()) }).listen();
  t.teardown(() => listener.close());
  const headers = { Connection: 'Upgrade', Upgrade: 'echo' };
  const { status, connection } = await clientFor(t).request(`http://127.0.0.1:${listener.port}`, { headers });
  await connection.write('ping');
  t.same([status, String(await connection.read())], [101, 'ping']);
  await connection.close();
});

t.test('mistakes are refused before anything is sent', async (t) => {
  const client = clientFor(t);
  const url = await origin(t, () => t.fail('a request arrived'));
  await t.rejects(client.request('127.0.0.1:80'), { code: 'USAGE', message: /http:\/\// });
  await t.rejects(client.request(url, { method: 'GET / HTTP/1.1\r\n' }), { code: 'INVALID_HEADER' });
  await t.rejects(client.request(url, { method: 'POST', body: { a: 1 } }), { code: 'USAGE', message: /stringify/ });
});
