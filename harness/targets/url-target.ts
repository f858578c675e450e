import { connect, isIP } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { WireproofError } from '../../common/errors.js';
import { redactUrl } from '../../common/redact.js';
import type { Address, RunningTarget, Target, TlsOptions } from './target.js';

const CONNECT_WAIT_MS = 10_000;

export interface UrlTargetOptions {
  /** Accepts any certificate. */
  readonly insecure?: boolean;
  /** The certificates to trust, as PEM, in place of the usual ones. */
  readonly ca?: string;
}

/**
 * A service that is already running. The harness neither starts nor stops it.
 *
 * @example
 * const staging = urlTarget('https://localhost:8443/health', { insecure: true });
 */
export function urlTarget(address: string | URL, options: UrlTargetOptions = {}): Target {
  const url = parseUrl(String(address));
  const tls = url.protocol === 'https:';
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const port = Number(url.port || (tls ? 443 : 80));
  const servername = isIP(host) ? undefined : host;
  const tlsOptions = tls ? { rejectUnauthorized: !options.insecure, ca: options.ca, servername } : undefined;
  const name = redactUrl(url.href);
  const running: RunningTarget = {
    host,
    port,
    tls,
    tlsOptions,
    died: new Promise(() => {}),
    usage: () => undefined,
    stop: async () => {},
  };
  let reached = false;
  return {
    name,
    url,
    tlsOptions,
    cliArguments: ['--url', name, ...(options.insecure ? ['--insecure'] : [])],
    roles: { [tls ? 'https' : 'http']: { routes: [] } },
    expectedFailures: {},
    describe: async () => ({ name, url: name, roles: {} }),
    async start(_role, { signal } = {}): Promise<RunningTarget> {
      // Only the first time: a service that fails later in the run is a finding.
      if (!reached) await checkReachable(name, running, tlsOptions, signal);
      reached = true;
      return running;
    },
  };
}

function parseUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    // The text is not repeated: where it cannot be parsed, its credentials cannot be found.
    const remedy = 'Write it in full, such as http://127.0.0.1:8080/path.';
    throw new WireproofError('URL_INVALID', 'The URL is not a valid http:// or https:// URL.', remedy);
  }
  url.hash = '';
  return url;
}

function checkReachable(name: string, { host, port }: Address, tls?: TlsOptions, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const socket = tls ? connectTls({ host, port, ...tls }) : connect({ host, port });
    const abort = (): void => finish(signal?.reason);
    const timer = setTimeout(
      () => socket.destroy(new Error(`no answer in ${CONNECT_WAIT_MS / 1000} s`)),
      CONNECT_WAIT_MS,
    );
    const finish = (error?: unknown): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
      socket.destroy();
      if (error) reject(error);
      else resolve();
    };
    signal?.addEventListener('abort', abort);
    socket.once(tls ? 'secureConnect' : 'connect', () => finish());
    socket.on('error', (error) => finish(unreachable(name, error)));
  });
}

function unreachable(name: string, error: NodeJS.ErrnoException): WireproofError {
  const code = error.code ?? '';
  let reason = error.message || code;
  let remedy = 'Start the service, or correct the URL.';
  if (/CERT|SIGNATURE|ISSUER/.test(code)) {
    remedy = 'Give the certificate to trust with --ca FILE, or skip the check with --insecure.';
  } else if (/^ERR_SSL|EPROTO/.test(code)) {
    reason = `the TLS handshake failed (${code})`;
    remedy = 'If the service speaks plain HTTP, use http:// in the URL.';
  }
  return new WireproofError('URL_UNREACHABLE', `Cannot connect to ${name}: ${reason}.`, remedy);
}
