import { X509Certificate } from 'node:crypto';
import type { Options } from 'yargs';
import { WireproofError } from '../../common/errors.js';
import { printable } from '../../common/printable.js';
import { readUserText } from '../../common/user-text.js';
import type { Target } from '../targets/target.js';

const MAX_CA_BYTES = 4 * 2 ** 20;

// One value a flag, so that `--target a parser` leaves `parser` to the command.
const repeatable = { type: 'string', array: true, nargs: 1, group: 'Target:' } as const;

export const targetOptions = {
  target: {
    ...repeatable,
    alias: 't',
    describe: 'A target file (YAML or JSON), or reference, node-http, nginx, haproxy, caddy or netty. Repeatable',
  },
  url: { ...repeatable, describe: 'A service that is already running. Repeatable' },
  insecure: { type: 'boolean', group: 'Target:', describe: 'Accept any certificate from --url' },
  ca: {
    type: 'string',
    requiresArg: true,
    group: 'Target:',
    describe: 'A PEM file of certificates to trust for --url',
  },
} as const satisfies Record<string, Options>;

export interface TargetArguments {
  readonly target?: readonly string[];
  readonly url?: readonly string[];
  readonly insecure?: boolean;
  readonly ca?: string;
}

/** The targets in the order given, then the URLs. A name that repeats gets a number: `nginx`, `nginx-2`. */
export async function resolveTargets({ target = [], url = [], insecure, ca }: TargetArguments): Promise<Target[]> {
  if (target.length + url.length === 0) {
    const remedy = 'Name one with --target (try --target node-http), or a running service with --url.';
    throw new WireproofError('TARGET_NONE', 'There is no target.', remedy);
  }
  const { loadTarget, urlTarget } = await import('../targets/api.js');
  const trusted = ca === undefined ? undefined : await readCertificates(ca);
  const targets: Target[] = [];
  for (const name of target) targets.push(await loadTarget(name));
  for (const address of url) {
    const service = urlTarget(address, { insecure, ca: trusted });
    targets.push({ ...service, cliArguments: [...service.cliArguments, ...(ca ? ['--ca', ca] : [])] });
  }
  for (const note of new Set(targets.flatMap(({ notes }) => notes ?? []))) console.error(printable(note));
  const taken = new Set<string>();
  return targets.map((each) => withUnusedName(each, taken));
}

function withUnusedName(target: Target, taken: Set<string>): Target {
  let name = target.name;
  for (let number = 2; taken.has(name); number++) name = `${target.name}-${number}`;
  taken.add(name);
  return { ...target, name, describe: async () => ({ ...(await target.describe()), name }) };
}

async function readCertificates(path: string): Promise<string> {
  const pem = await readUserText(String(path), 'certificate file', MAX_CA_BYTES);
  try {
    new X509Certificate(pem);
    return pem;
  } catch {
    const remedy = 'Give --ca a PEM file, which has the line -----BEGIN CERTIFICATE-----.';
    throw new WireproofError('FILE_INVALID', `${path} holds no certificate.`, remedy);
  }
}
