import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import type { Argv } from 'yargs';
import { messageOf, WireproofError } from '../../common/errors.js';
import { parseCount } from '../../common/quantities.js';
import { didYouMean } from '../../common/suggest.js';
import type { PollerChoice } from '../../native/index.js';
import type { Listener, Reactor, SocketAddress, TlsCredentials } from '../../reference-impl/index.js';
import { ROLES_OF_FLAG } from '../../reference-impl/roles/flags.js';
import type { RoleTimeouts } from '../../reference-impl/roles/index.js';
import { tuneV8 } from '../../reference-impl/roles/v8-flags.js';
import type { Command } from './command.js';
import { durationFlag } from './flag-values.js';
import { defaultPoller, pollerOption } from './poller-option.js';

type TimeoutFlag = `${keyof RoleTimeouts}-timeout`;

interface ServeArguments extends Record<TimeoutFlag, number | undefined> {
  role: string;
  port: string;
  host: string;
  upstream: string | undefined;
  cert: string | undefined;
  key: string | undefined;
  pfx: string | undefined;
  passphrase: string | undefined;
  grace: number;
  poller: PollerChoice | undefined;
}

const DAY_MS = 86_400_000;

const mistake = (cause: string, remedy: string): WireproofError => new WireproofError('USAGE', cause, remedy);

function portOf(text: string, flag: string, lowest: number): number {
  const port = parseCount(String(text));
  if (port >= lowest && port <= 65535) return port;
  throw mistake(`${flag} has the port "${text}".`, `Give one port from ${lowest} to 65535.`);
}

function upstreamOf({ role, upstream }: ServeArguments): SocketAddress {
  const [, bracketed, plain, port] = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d+)$/i.exec(upstream ?? '') ?? [];
  const host = bracketed ?? plain;
  if (host !== undefined && port !== undefined) return { host, port: portOf(port, '--upstream', 1) };
  const cause = upstream === undefined ? `The ${role} role needs an upstream.` : `--upstream is "${upstream}".`;
  throw mistake(cause, 'Give it as --upstream HOST:PORT, for example --upstream 127.0.0.1:3000.');
}

function credentialsOf({ role, cert, key, pfx, passphrase }: ServeArguments): TlsCredentials {
  if (pfx === undefined ? cert === undefined || key === undefined : cert !== undefined || key !== undefined) {
    throw mistake(`The ${role} role needs one certificate with its key.`, 'Give --cert with --key, or else --pfx.');
  }
  const read = (path: string | undefined): Buffer | undefined => {
    try {
      return path === undefined ? undefined : readFileSync(path);
    } catch (error) {
      throw new WireproofError(
        'FILE_UNREADABLE',
        `Cannot read ${path}: ${messageOf(error)}`,
        'Check the path and its permissions.',
      );
    }
  };
  return { cert: read(cert), key: read(key), pfx: read(pfx), passphrase };
}

function timeoutOption(flag: TimeoutFlag, describe: string) {
  const coerce = durationFlag(flag, 100, DAY_MS, { orNone: true });
  return { type: 'string', requiresArg: true, group: 'Time-outs (a time, or "none"):', coerce, describe } as const;
}

/** After the first signal the process ends by itself, once its last connection to a client or an upstream has closed. */
function stopOnSignals(listener: Listener, reactor: Reactor, graceMs: number): void {
  let stopping = false;
  const exit = (status: number): void => {
    reactor.stop();
    process.exit(status);
  };
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.on(signal, async () => {
      if (stopping) return exit(128 + constants.signals[signal]);
      stopping = true;
      const graceEnd = reactor.now + graceMs;
      await listener.close({ graceMs, acceptWaiting: true });
      setTimeout(exit, Math.max(0, graceEnd - reactor.now), 0).unref();
    });
  }
}

/** A role with no file to read again just goes on, so that one service file suits them all. */
function reloadOnSignal(reloads: readonly (() => void)[]): void {
  if (process.platform === 'win32') return;
  process.on('SIGUSR2', () => {
    try {
      for (const reload of reloads) reload();
    } catch (error) {
      console.error(`The reload failed, so nothing has changed. ${messageOf(error)}`);
    }
  });
}

async function serve(argv: ServeArguments): Promise<void> {
  const { roles } = await import('../../reference-impl/roles/index.js');
  const { defaultReactor } = await import('../../reference-impl/index.js');
  const { role, host } = argv;
  const names = Object.keys(roles);
  if (!names.includes(role))
    throw mistake(`There is no role "${role}".`, `${didYouMean(role, names)}The roles are ${names.join(', ')}.`);
  for (const [flag, users] of Object.entries<readonly string[]>(ROLES_OF_FLAG)) {
    if (flag in argv && !users.includes(role))
      throw mistake(`The ${role} role has no use for --${flag}.`, `Leave it out: it is for ${users.join(', ')}.`);
  }
  defaultReactor.usePoller(argv.poller ?? defaultPoller());
  const reloads: (() => void)[] = [];
  const listener = await roles[role as keyof typeof roles]({
    address: { host, port: portOf(argv.port, '--port', 0) },
    timeouts: {
      idle: argv['idle-timeout'],
      request: argv['request-timeout'],
      response: argv['response-timeout'],
      write: argv['write-timeout'],
      tunnel: argv['tunnel-timeout'],
    },
    upstream: () => upstreamOf(argv),
    credentials: () => credentialsOf(argv),
    onReload: (reload) => reloads.push(reload),
  });
  reloadOnSignal(reloads);
  stopOnSignals(listener, defaultReactor, argv.grace);
  // Last, since a changed flag makes Node.js compile each of its own modules that is loaded later afresh.
  tuneV8();
  console.log(
    `Serving ${role} on ${listener.host.includes(':') ? `[${listener.host}]` : listener.host}:${listener.port}`,
  );
}

const command: Command<ServeArguments> = {
  command: 'serve <role>',
  describe: 'Run the reference implementation in one role, until Ctrl-C',
  builder: (yargs: Argv) =>
    yargs
      .positional('role', {
        type: 'string',
        demandOption: true,
        describe:
          'http, https, h2c, h2, proxy, h2c-proxy, h2-proxy, grpc-proxy, tunnel, connect, echo, udp-echo, packet or amqp',
      })
      .options({
        port: {
          type: 'string',
          demandOption: true,
          requiresArg: true,
          describe: 'The port to listen on; 0 for any free one',
        },
        host: { type: 'string', default: '127.0.0.1', requiresArg: true, describe: 'The address to listen on' },
        upstream: { type: 'string', requiresArg: true, describe: 'HOST:PORT, for the proxies, tunnel and connect' },
        cert: { type: 'string', requiresArg: true, describe: 'For TLS: the certificate chain, as PEM' },
        key: { type: 'string', requiresArg: true, describe: 'For TLS: the private key, as PEM' },
        pfx: { type: 'string', requiresArg: true, describe: 'For TLS: both in one PKCS #12 file' },
        passphrase: { type: 'string', describe: 'For --pfx, or an encrypted --key' },
        grace: {
          type: 'string',
          default: '10s',
          requiresArg: true,
          coerce: durationFlag('grace', 0, DAY_MS),
          describe: 'How long requests may finish after SIGTERM or Ctrl-C. A second signal ends at once',
        },
        poller: pollerOption,
        'idle-timeout': timeoutOption(
          'idle-timeout',
          'Closes a connection that is unused for this long. Default 75s; 60s for amqp, 1h for tunnel',
        ),
        'request-timeout': timeoutOption(
          'request-timeout',
          'Answers 408 if a head takes this long (default 30s), or a body is silent for this long (default 60s)',
        ),
        'response-timeout': {
          ...timeoutOption(
            'response-timeout',
            'For a proxy: answers 504, or cuts the response, if the upstream is silent for this long. Default 60s',
          ),
          alias: 'upstream-timeout',
        },
        'write-timeout': timeoutOption(
          'write-timeout',
          'Resets a peer that reads none of its output for this long. Default 60s',
        ),
        'tunnel-timeout': timeoutOption(
          'tunnel-timeout',
          'Cuts a tunnel, upgraded connection or proxied event stream that is silent for this long. Default 1h',
        ),
      })
      .example('$0 serve http --port 8080', 'The routes that the suites use')
      .example('$0 serve proxy --port 8080 --upstream 127.0.0.1:3000', 'A reverse proxy')
      .example('$0 serve https --port 8443 --pfx server.p12 --passphrase secret', 'The same routes over TLS'),
  handler: serve,
};
export default command;
