import { FrameworkError } from '../errors.js';

const REMEDIES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'Another program has that port: stop it, or choose another.',
  EADDRNOTAVAIL: 'That is not an address of this machine.',
  EACCES: 'Ports below 1024 need privileges: choose a higher one.',
  ECONNREFUSED: 'Check that the server is running, and on that port.',
  ENOTFOUND: 'Check the host name.',
  EMFILE: 'This process has run out of descriptors: raise `ulimit -n`.',
};

function explain(what: string, host: string, port: number, cause: Error): string {
  const { code } = cause as NodeJS.ErrnoException;
  const remedy = REMEDIES[code ?? ''];
  return `Cannot ${what} ${host}:${port}: ${remedy ? `${code}. ${remedy}` : cause.message}`;
}

export class ListenError extends FrameworkError {
  constructor(host: string, port: number, cause: Error) {
    super('LISTEN_FAILED', explain('listen on', host, port, cause), { cause });
  }
}

/** Nothing was sent. `cause` is the system's error, or a `TimeoutError`. */
export class ConnectError extends FrameworkError {
  constructor(host: string, port: number, cause: Error) {
    super('CONNECT_FAILED', explain('connect to', host, port, cause), { cause });
  }
}
