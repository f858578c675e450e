import { writeSync } from 'node:fs';
import net from 'node:net';
import tls from 'node:tls';
import { alpnOf, hasStreams } from '../../protocols/roles.js';
import { roleAt } from '../endpoint-role.js';
import type { Endpoint } from '../spec.js';
import { ALPN_DECLINED, codeOf } from './failures.js';
import { type LoadSocket, readBuffer, type SocketListener } from './load-socket.js';

/** The name to ask for in a TLS handshake. An address is never one. */
export function servernameOf({ host, tls: secure }: Endpoint): string | undefined {
  return secure?.servername ?? secure?.hostField ?? (net.isIP(host) ? undefined : host);
}

/** A name taken from the Host field was not asked for, so a certificate for the target's own host will do too. */
function identityCheck({ host, tls: secure }: Endpoint): typeof tls.checkServerIdentity {
  if (secure?.servername !== undefined) return tls.checkServerIdentity;
  return (name, certificate) =>
    tls.checkServerIdentity(name, certificate) && tls.checkServerIdentity(host, certificate);
}

export function secureContextOf({ tls: secure }: Endpoint): tls.SecureContext | undefined {
  return secure && tls.createSecureContext({ ca: secure.ca, cert: secure.cert, key: secure.key });
}

/** The descriptor of an open TCP socket, which Node.js has but does not promise. -1 for TLS and on Windows. */
function descriptorOf(socket: net.Socket): number {
  const descriptor = (socket as { _handle?: { fd?: number } })._handle?.fd;
  return socket instanceof tls.TLSSocket || process.platform === 'win32' ? -1 : (descriptor ?? -1);
}

export class NodeSocket implements LoadSocket {
  readonly #socket: net.Socket;
  #descriptor = -1;

  constructor(
    endpoint: Endpoint,
    address: string,
    secureContext: tls.SecureContext | undefined,
    listener: SocketListener,
  ) {
    const { host, port, socketPath, tls: secure } = endpoint;
    const role = roleAt(endpoint);
    const callback = (length: number): boolean => {
      listener.onRead(readBuffer, length);
      return true;
    };
    const place = socketPath === undefined ? { host: address, port } : { host, path: socketPath };
    const options = { ...place, noDelay: true, onread: { buffer: readBuffer, callback } };
    const opened = (): void => {
      this.#descriptor = descriptorOf(socket);
      // A server that chooses nothing speaks the older version, which therefore needs no choice.
      if (secure && hasStreams(role) && !(socket as tls.TLSSocket).alpnProtocol)
        socket.destroy(Object.assign(new Error(ALPN_DECLINED), { code: ALPN_DECLINED }));
      else listener.onOpen();
    };
    const socket: net.Socket = secure
      ? tls
          .connect({
            ...options,
            servername: servernameOf(endpoint),
            checkServerIdentity: identityCheck(endpoint),
            secureContext,
            rejectUnauthorized: !secure.insecure,
            ALPNProtocols: alpnOf(role),
          })
          .setNoDelay(true)
      : net.connect(options);
    this.#socket = socket
      .on('connect', () => listener.onAccepted(socket.remoteAddress))
      .once(secure ? 'secureConnect' : 'connect', opened)
      .on('drain', () => listener.onDrain())
      .on('end', () => listener.onEnd())
      .on('error', (error) => listener.onBroken(codeOf(error)))
      .on('close', () => listener.onBroken('closed'));
  }

  get congested(): boolean {
    return this.#socket.writableNeedDrain;
  }

  /** Writes straight to the descriptor where it can, which spares a stream's bookkeeping on every request. */
  write(bytes: Uint8Array): void {
    const socket = this.#socket;
    let written = 0;
    if (this.#descriptor >= 0 && !socket.destroyed && socket.writableLength === 0) {
      try {
        written = writeSync(this.#descriptor, bytes, 0, bytes.length);
      } catch (error) {
        if (['EPIPE', 'ECONNRESET'].includes((error as NodeJS.ErrnoException).code ?? '')) return;
        // The stream waits out a full buffer, and meets any other error again and reports it.
      }
    }
    if (written < bytes.length) socket.write(written === 0 ? bytes : bytes.subarray(written));
  }

  close(): void {
    this.#socket.destroy();
  }

  closeAfter(ms: number): void {
    this.#socket.setTimeout(ms, () => this.close());
  }
}
