import t from 'tap';
import { forwardedHeaders, httpServer, TestConnection } from '../../index.js';

const filters = [forwardedHeaders({ trustedProxies: ['10.0.0.0/8', '2001:db8::1'] })];

/** No socket is involved: `peer` is only what the connection reports. */
function seen(peer, ...fields) {
  let result = '';
  const handler = (request, response) => {
    result = `${request.clientAddress} ${request.scheme}://${request.host} ${request.headers.size - 1}`;
    response.end();
  };
  const connection = new TestConnection(httpServer({ filters, handler }).chain, {
    remoteAddress: { host: peer, port: 1 },
  });
  connection.receive(
    `GET / HTTP/1.1\r\nHost: inner\r\n${fields.map((field) => `X-Forwarded-${field}\r\n`).join('')}\r\n`,
  );
  connection.finish();
  return result;
}

const all = ['For: 192.0.2.7', 'Proto: HTTPS', 'Host: shop.example:8443'];
for (const proxy of ['10.1.2.3', '::ffff:10.1.2.3', '2001:db8::1']) {
  t.equal(seen(proxy, ...all), '192.0.2.7 https://shop.example:8443 3', `believed from ${proxy}`);
}
t.equal(seen('192.0.2.9', ...all), '192.0.2.9 http://inner 0', 'removed from a stranger');
t.equal(seen('10.0.0.1'), '10.0.0.1 http://inner 0');
t.equal(
  seen('10.0.0.1', 'For: 10.6.6.6, 192.0.2.7:50', 'For: 10.0.0.2'),
  '192.0.2.7 http://inner 2',
  'a made-up start is ignored',
);
t.equal(seen('10.0.0.1', 'For: [2001:db8::7]:50'), '2001:db8::7 http://inner 1');
t.equal(
  seen('10.0.0.1', 'For: 192.0.2.7, unknown', 'Proto: ftp', 'Host: a/b'),
  '10.0.0.1 http://inner 3',
  'nonsense is ignored',
);
t.equal(seen('10.0.0.1', 'Host: made.up, real.example'), '10.0.0.1 http://real.example 1');
for (const entry of ['localhost', '10.0.0.0/33', '10.0.0.0/'])
  t.throws(() => forwardedHeaders({ trustedProxies: [entry] }), /not an IP/);
