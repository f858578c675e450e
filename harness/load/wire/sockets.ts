import { writeSync } from 'node:fs';
import net from 'node:net';
import tls from 'node:tls';
import { WireproofError } from '../../../common/errors.js';
import type { FailedOutcome } from '../counting/tally.js';
import { authorityOf, type Endpoint } from '../spec.js';

/** More connection attempts at once than this would overflow common listen queues, and wait a second to retry. */
export const MAX_CONNECTING = 64;

/** One buffer serves every socket, since each read is judged before the next. */
export const readBuffer = Buffer.allocUnsafeSlow(256 * 1024);

const OWN_LIMITS = new Set(['EMFILE', 'ENFILE', 'EADDRNOTAVAIL', 'ENOBUFS', 'ENOMEM']);

/** Opens the sockets of one round. */
export class Dialer {
  readonly #endpoint: Endpoint;
  readonly #secureContext: tls.SecureContext | undefined;
  #address: string | undefined;

  constructor(endpoint: Endpoint) {
    this.#endpoint = endpoint;
    this.#address = endpoint.address;
    this.#secureContext = endpoint.tls && tls.createSecureContext({ ca: endpoint.tls.ca });
  }

  /** `onRead` finds the bytes at the start of `readBuffer`. */
  dial(onOpen: () => void, onRead: (length: number) => void): net.Socket {
    const { host, port, tls: secure } = this.#endpoint;
    const callback = (length: number): boolean => {
      onRead(length);
      return true;
    };
    const options = { host: this.#address ?? host, port, noDelay: true, onread: { buffer: readBuffer, callback } };
    const opened = (): void => {
      // The first address that works is kept, so that name look-ups stay out of the measurement.
      this.#address ??= socket.remoteAddress;
      onOpen();
    };
    const socket: net.Socket = secure
      ? tls
          .connect(
            {
              ...options,
              servername: net.isIP(host) ? undefined : host,
              secureContext: this.#secureContext,
              rejectUnauthorized: !secure.insecure,
              ALPNProtocols: ['http/1.1'],
            },
            opened,
          )
          .setNoDelay(true)
      : net.connect(options, opened);
    return socket;
  }
}

/** The descriptor of an open TCP socket, which Node.js has but does not promise. -1 for TLS and on Windows. */
export function descriptorOf(socket: net.Socket): number {
  const descriptor = (socket as { _handle?: { fd?: number } })._handle?.fd;
  return socket instanceof tls.TLSSocket || process.platform === 'win32' ? -1 : (descriptor ?? -1);
}

/** Writes straight to the descriptor where it can, which spares a stream's bookkeeping on every request. */
export function write(socket: net.Socket, descriptor: number, bytes: Uint8Array): void {
  let written = 0;
  if (descriptor >= 0 && !socket.destroyed && socket.writableLength === 0) {
    try {
      written = writeSync(descriptor, bytes, 0, bytes.length);
    } catch {
      // The stream waits out a full buffer, and meets any other error again and reports it.
    }
  }
  if (written < bytes.length) socket.write(written === 0 ? bytes : bytes.subarray(written));
}

export function codeOf(error: Error): string {
  return (error as NodeJS.ErrnoException).code ?? error.name;
}

/** Who is to blame for a connection that never opened. */
export function connectFailure(code: string): [FailedOutcome, string] {
  if (OWN_LIMITS.has(code)) return ['never-sent', `this machine could not open another connection (${code})`];
  return [code === 'ETIMEDOUT' ? 'timeout' : 'refused', `could not connect (${code})`];
}

/** The error for a first connection that failed through a mistake in the set-up, which no load would mend. */
export function setupMistake(code: string, endpoint: Endpoint): WireproofError | undefined {
  const name = authorityOf(endpoint);
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN') {
    return new WireproofError(
      'HOST_NOT_FOUND',
      `The name ${endpoint.host} does not resolve (${code}).`,
      'Check the URL.',
    );
  }
  if (/CERT|UNABLE_TO_VERIFY/.test(code) && !code.includes('ALERT')) {
    const remedy = 'Name its authority with --ca FILE, or skip the check with --insecure.';
    return new WireproofError('TLS_UNTRUSTED', `The certificate of ${name} is not trusted (${code}).`, remedy);
  }
  if (code === 'ERR_SSL_WRONG_VERSION_NUMBER' || code === 'ERR_SSL_PACKET_LENGTH_TOO_LONG') {
    return new WireproofError('TLS_ABSENT', `${name} does not speak TLS.`, 'Use http:// in the URL.');
  }
  return undefined;
}
