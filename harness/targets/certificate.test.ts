import { X509Certificate } from 'node:crypto';
import t from 'tap';
import { makeLoopbackCertificate } from './certificate.js';

t.test('the certificate is self-signed, for loopback alone, and new each time', async (t) => {
  const { cert, key } = makeLoopbackCertificate();
  const parsed = new X509Certificate(cert);
  t.ok(parsed.verify(parsed.publicKey));
  t.strictSame(
    [parsed.checkHost('localhost'), parsed.checkIP('127.0.0.1'), parsed.checkIP('::1')],
    ['localhost', '127.0.0.1', '::1'],
  );
  t.equal(parsed.checkHost('example.com'), undefined);
  t.not(makeLoopbackCertificate().key, key);
});

t.test('its dates are right across the change of format in 2050', async (t) => {
  const { validFrom, validTo } = new X509Certificate(makeLoopbackCertificate(Date.UTC(2049, 11, 30)).cert);
  t.strictSame([Date.parse(validFrom), Date.parse(validTo)], [Date.UTC(2049, 11, 29), Date.UTC(2050, 0, 6)]);
});
