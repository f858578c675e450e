import { readFileSync } from 'node:fs';
import type { Argv, CommandModule } from 'yargs';
import { messageOf, WireproofError } from '../../common/errors.js';
import { didYouMean } from '../../common/suggest.js';
import type { SocketAddress, TlsCredentials } from '../../reference-impl/index.js';

interface ServeArguments {
  role: string;
  port: string;
  host: string;
  upstream: string | undefined;
  cert: string | undefined;
  key: string | undefined;
  pfx: string | undefined;
  passphrase: string | undefined;
}

const ROLES_OF_FLAG = {
  upstream: ['proxy', 'tunnel', 'connect'],
  cert: ['https'],
  key: ['https'],
  pfx: ['https'],
  passphrase: ['https'],
} as const;
const SHUTDOWN_GRACE_MS = 1000;

const mistake = (cause: string, remedy: string): WireproofError => new WireproofError('BAD_FLAG', cause, remedy);

function portOf(text: string, flag: string, lowest: number): number {
  if (/^\d+$/.test(text) && Number(text) >= lowest && Number(text) <= 65535) return Number(text);
  throw mistake(`${flag} has the port "${text}".`, `Give one port from ${lowest} to 65535.`);
}

function upstreamOf({ role, upstream }: ServeArguments): SocketAddress {
  const [, bracketed, plain, port] = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d+)$/i.exec(upstream ?? '') ?? [];
  const host = bracketed ?? plain;
  if (host !== undefined && port !== undefined) return { host, port: portOf(port, '--upstream', 1) };
  const cause = upstream === undefined ? `The ${role} role needs an upstream.` : `--upstream is "${upstream}".`;
  throw mistake(cause, 'Give it as --upstream HOST:PORT, for example --upstream 127.0.0.1:3000.');
}

function credentialsOf({ cert, key, pfx, passphrase }: ServeArguments): TlsCredentials {
  if (pfx === undefined ? cert === undefined || key === undefined : cert !== undefined || key !== undefined) {
    throw mistake('The https role needs one certificate with its key.', 'Give --cert with --key, or else --pfx.');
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

async function serve(argv: ServeArguments): Promise<void> {
  const { roles } = await import('../../reference-impl/roles/index.js');
  const { role, host } = argv;
  const names = Object.keys(roles);
  if (!names.includes(role))
    throw mistake(`There is no role "${role}".`, `${didYouMean(role, names)}The roles are ${names.join(', ')}.`);
  for (const [flag, users] of Object.entries<readonly string[]>(ROLES_OF_FLAG)) {
    if (flag in argv && !users.includes(role))
      throw mistake(`The ${role} role has no use for --${flag}.`, `Leave it out: it is for ${users.join(', ')}.`);
  }
  const listener = await roles[role as keyof typeof roles]({
    address: { host, port: portOf(argv.port, '--port', 0) },
    upstream: () => upstreamOf(argv),
    credentials: () => credentialsOf(argv),
  });
  console.log(
    `Serving ${role} on ${listener.host.includes(':') ? `[${listener.host}]` : listener.host}:${listener.port}`,
  );
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, () => void listener.close({ graceMs: SHUTDOWN_GRACE_MS }).finally(() => process.exit()));
  }
}

const command: CommandModule<object, ServeArguments> = {
  command: 'serve <role>',
  describe: 'Run the reference implementation in one role, until Ctrl-C',
  builder: (yargs: Argv) =>
    yargs
      .positional('role', {
        type: 'string',
        demandOption: true,
        describe: 'http, https, proxy, tunnel, connect, echo, udp-echo, packet or amqp',
      })
      .options({
        port: {
          type: 'string',
          demandOption: true,
          requiresArg: true,
          describe: 'The port to listen on; 0 for any free one',
        },
        host: { type: 'string', default: '127.0.0.1', requiresArg: true, describe: 'The address to listen on' },
        upstream: { type: 'string', requiresArg: true, describe: 'HOST:PORT, for proxy, tunnel and connect' },
        cert: { type: 'string', requiresArg: true, describe: 'For https: the certificate chain, as PEM' },
        key: { type: 'string', requiresArg: true, describe: 'For https: the private key, as PEM' },
        pfx: { type: 'string', requiresArg: true, describe: 'For https: both in one PKCS #12 file' },
        passphrase: { type: 'string', describe: 'For --pfx, or an encrypted --key' },
      })
      .example('$0 serve http --port 8080', 'The routes that the suites use')
      .example('$0 serve proxy --port 8080 --upstream 127.0.0.1:3000', 'A reverse proxy')
      .example('$0 serve https --port 8443 --pfx server.p12 --passphrase secret', 'The same routes over TLS'),
  handler: serve,
};
export default command;
