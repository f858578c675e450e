// Node.js can sign but cannot write a certificate, so this spells out the few DER structures of RFC 5280 §4.1.
import { generateKeyPairSync, randomBytes, sign, X509Certificate } from 'node:crypto';

export interface Certificate {
  readonly cert: string;
  readonly key: string;
}

const DAY_MS = 86_400_000;
const TAG = { integer: 2, bits: 3, octets: 4, oid: 6, utf8: 0x0c, utcTime: 0x17, time: 0x18, list: 0x30, set: 0x31 };
const FIELD = { version: 0xa0, extensions: 0xa3, dnsName: 0x82, ipAddress: 0x87 };
const OID = { ecdsaWithSha256: '2a8648ce3d040302', commonName: '550403', subjectAltName: '551d11' };

/** A new self-signed P-256 certificate for localhost, 127.0.0.1 and ::1, good for a week. Both parts are PEM. */
export function makeLoopbackCertificate(now = Date.now()): Certificate {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const algorithm = list(oid(OID.ecdsaWithSha256));
  const name = list(der(TAG.set, list(oid(OID.commonName), der(TAG.utf8, Buffer.from('localhost')))));
  const alternativeNames = list(
    der(FIELD.dnsName, Buffer.from('localhost')),
    der(FIELD.ipAddress, Buffer.of(127, 0, 0, 1)),
    der(FIELD.ipAddress, Buffer.alloc(15), Buffer.of(1)),
  );
  const signed = list(
    der(FIELD.version, der(TAG.integer, Buffer.of(2))),
    der(TAG.integer, Buffer.of(1), randomBytes(15)),
    algorithm,
    name,
    list(time(now - DAY_MS), time(now + 7 * DAY_MS)),
    name,
    publicKey.export({ type: 'spki', format: 'der' }),
    der(FIELD.extensions, list(list(oid(OID.subjectAltName), der(TAG.octets, alternativeNames)))),
  );
  const signature = der(TAG.bits, Buffer.of(0), sign('sha256', signed, privateKey));
  return {
    cert: new X509Certificate(list(signed, algorithm, signature)).toString(),
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(),
  };
}

function der(tag: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  const size = body.length;
  const length = size < 0x80 ? [size] : size < 0x100 ? [0x81, size] : [0x82, size >> 8, size & 0xff];
  return Buffer.concat([Buffer.of(tag, ...length), body]);
}

function list(...parts: Buffer[]): Buffer {
  return der(TAG.list, ...parts);
}

function oid(hex: string): Buffer {
  return der(TAG.oid, Buffer.from(hex, 'hex'));
}

/** RFC 5280 §4.1.2.5: the year has two digits until 2049, and four from then on. */
function time(ms: number): Buffer {
  const digits = `${new Date(ms).toISOString().replace(/\D/g, '').slice(0, 14)}Z`;
  return digits < '2050' ? der(TAG.utcTime, Buffer.from(digits.slice(2))) : der(TAG.time, Buffer.from(digits));
}
