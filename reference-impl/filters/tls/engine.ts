// Node.js has no TLS engine apart from its sockets, so one is run over a stream that stands in for the wire.
import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import { connect, type PeerCertificate, type SecureContext, TLSSocket } from 'node:tls';
import { UsageError } from '../../errors.js';
import type { TlsSettings } from './options.js';

/** What a handshake has settled. */
export interface TlsInfo {
  /** Such as `TLSv1.3`. */
  readonly protocol: string;
  readonly cipher: string;
  readonly alpn: string | undefined;
  /** The name that the client asked for. */
  readonly servername: string | undefined;
  /** Whether the peer has shown a certificate that is trusted. */
  readonly authorized: boolean;
  readonly peerCertificate: PeerCertificate | undefined;
}

export interface EngineListener {
  onSecure(): void;
  onFailure(error: Error): void;
}

export function clientEngine(wire: Duplex, settings: TlsSettings, host: string, listener: EngineListener): TLSSocket {
  const name = settings.servername ?? host;
  return connect({
    socket: wire,
    secureContext: settings.context,
    host: name,
    // RFC 6066 §3: an address is not a server name.
    servername: isIP(name) ? undefined : name,
    ALPNProtocols: settings.alpn?.slice(),
    rejectUnauthorized: settings.rejectUnauthorized ?? true,
  })
    .on('secureConnect', () => listener.onSecure())
    .on('error', (error) => listener.onFailure(error));
}

function distrustOf(socket: TLSSocket): Error | null {
  // Node.js finds nothing wrong with a resumed TLS 1.3 session that never had a certificate.
  if (socket.getPeerCertificate().raw === undefined) return new Error('the client has shown no certificate');
  return (socket as unknown as { ssl: { verifyError(): Error | null } }).ssl.verifyError();
}

/**
 * `tls.Server` cannot say which of its sockets lies over which stream, so its two remaining duties are done here,
 * by the same unlisted members that it uses: checking the client's certificate, and hearing of bad records.
 */
export function serverEngine(wire: Duplex, settings: TlsSettings, listener: EngineListener): TLSSocket {
  const { requestCert = false, rejectUnauthorized = true, hosts } = settings;
  if ((settings.cert ?? settings.pfx ?? hosts) === undefined) {
    throw new UsageError('A TLS server needs `cert` and `key`, or `pfx`.');
  }
  const choose = (name: string, done: (error: null, context?: SecureContext) => void): void =>
    done(null, settings.contextFor(name));
  const socket = new TLSSocket(wire, {
    isServer: true,
    secureContext: settings.context,
    ALPNProtocols: settings.alpn?.slice(),
    SNICallback: hosts && choose,
    requestCert,
    rejectUnauthorized,
  });
  socket.disableRenegotiation();
  const onSecure = (): void => {
    const distrust = requestCert && distrustOf(socket);
    socket.authorized = requestCert && !distrust;
    if (distrust && rejectUnauthorized) listener.onFailure(distrust);
    else listener.onSecure();
  };
  const onError = (error: Error): void => listener.onFailure(error);
  return socket.once('secure', onSecure).on('error', onError).on('_tlsError', onError);
}

export function describe(socket: TLSSocket): TlsInfo {
  const certificate = socket.getPeerCertificate();
  return {
    protocol: String(socket.getProtocol()),
    cipher: socket.getCipher().standardName,
    alpn: socket.alpnProtocol || undefined,
    servername: (socket as { servername?: string | false }).servername || undefined,
    authorized: socket.authorized,
    peerCertificate: certificate.raw === undefined ? undefined : certificate,
  };
}
