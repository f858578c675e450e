import { once } from 'node:events';
import { createServer } from 'node:tls';
import t from 'tap';
import { makeLoopbackCertificate } from './certificate.js';
import { claimPort } from './ports.js';
import { urlTarget } from './url-target.js';

t.test('credentials stay in the URL to be used, and out of all that is shown', async (t) => {
  const target = urlTarget('http://me:secret-1@localhost:8080/a?token=secret-2&b=1#part');
  t.equal(target.url.href, 'http://me:secret-1@localhost:8080/a?token=secret-2&b=1');
  t.notMatch(JSON.stringify([target.name, target.cliArguments, await target.describe()]), 'secret');
});

t.test('what is not an HTTP URL is refused', async (t) => {
  for (const text of ['localhost:3000', 'ftp://localhost/', 'http://', ''])
    t.throws(() => urlTarget(text), { code: 'URL_INVALID' });
});

t.test('a service that is not there is named', async (t) => {
  const { port } = await claimPort();
  await t.rejects(urlTarget(`http://127.0.0.1:${port}`).start('http'), {
    message: /Cannot connect.*ECONNREFUSED.*\nStart the service/,
  });
});

t.test('a certificate is checked, unless told otherwise', async (t) => {
  const certificate = makeLoopbackCertificate();
  const server = createServer(certificate, (socket) => socket.on('error', () => {}).end()).listen(0, '127.0.0.1');
  t.teardown(() => server.close());
  await once(server, 'listening');
  const start = (options) => urlTarget(`https://127.0.0.1:${server.address().port}/`, options).start('https');
  await t.rejects(start({}), { message: /--ca FILE.*--insecure/ });
  await t.rejects(start({ ca: makeLoopbackCertificate().cert }), { code: 'URL_UNREACHABLE' });
  t.has(await start({ ca: certificate.cert }), { tls: true, tlsOptions: { rejectUnauthorized: true } });
  t.has(await start({ insecure: true }), { tlsOptions: { rejectUnauthorized: false } });
});
