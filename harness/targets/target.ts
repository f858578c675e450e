import type { TargetRecord } from '../../reports/schema/targets.js';

export const ROLES = [
  'http',
  'https',
  'proxy',
  'tunnel',
  'connect',
  'echo',
  'udp-echo',
  'packet',
  'amqp',
  'components',
] as const;
export type Role = (typeof ROLES)[number];

export const ROUTES = [
  '/',
  '/echo',
  '/plaintext',
  '/json',
  '/bytes',
  '/stream',
  '/status',
  '/delay',
  '/inspect',
] as const;

export function needsUpstream(role: Role): boolean {
  return role === 'proxy' || role === 'tunnel' || role === 'connect';
}

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** What a target declares about one of its roles. */
export interface RoleTraits {
  /** The routes that it serves, such as `/bytes`. Absent: all of them. */
  readonly routes?: readonly string[];
  /** Bytes that it buffers for one connection by design. */
  readonly bufferLimit?: number;
  /** For `components`: the URL of the module to import. That role is never started. */
  readonly module?: string;
}

export interface StartOptions {
  /** For `proxy`, `tunnel` and `connect`. */
  readonly upstream?: Address;
  /** Cores to pin the process to, where the system can. */
  readonly cpus?: readonly number[];
  /** Rewrites the command line, for a profiler. */
  readonly wrap?: (argv: readonly string[]) => readonly string[];
  readonly env?: Readonly<Record<string, string>>;
  /** Abandons a start that is under way. A target that has started is stopped by `stop()` alone. */
  readonly signal?: AbortSignal;
}

export interface StopOptions {
  /** Default SIGTERM. */
  readonly signal?: NodeJS.Signals;
  /** How long the target has to end before it is killed. Default 1000. */
  readonly graceMs?: number;
}

/** How to trust a target's certificate. Spread it into `tls.connect`. */
export interface TlsOptions {
  readonly rejectUnauthorized: boolean;
  readonly ca?: string;
  readonly servername?: string;
}

/** Summed over the target's process tree. */
export interface ResourceUsage {
  readonly cpuMs: number;
  readonly memoryBytes: number;
  readonly descriptors: number;
}

export interface RunningTarget extends Address {
  readonly tls: boolean;
  readonly tlsOptions?: TlsOptions;
  /** True if the process was pinned to the cores asked for. */
  readonly pinned?: boolean;
  /** Resolves only if the target dies unasked, with a message that has its command and last output. */
  readonly died: Promise<string>;
  /** Undefined for a service that the harness did not start, and off Linux. */
  usage(): ResourceUsage | undefined;
  stop(options?: StopOptions): Promise<void>;
}

/**
 * Something to check or measure, with the roles that it can play.
 *
 * @example
 * const running = await (await loadTarget('node-http')).start('http');
 * await fetch(`http://${running.host}:${running.port}/plaintext`);
 * await running.stop();
 */
export interface Target {
  readonly name: string;
  /** The flags that name this target again, for a rerun command. Free of credentials. */
  readonly cliArguments: readonly string[];
  readonly roles: Readonly<Partial<Record<Role, RoleTraits>>>;
  /** Case id or pattern, to the reason. */
  readonly expectedFailures: Readonly<Record<string, string>>;
  /** Set for `--url`: a service that is already running, known by this one URL. */
  readonly url?: URL;
  /** For an https `url`: what `--insecure` and `--ca` asked for. */
  readonly tlsOptions?: TlsOptions;
  /** The load that a new process needs to reach its full speed, where it declares that. */
  readonly warmupMs?: number;
  /** What cannot be run or measured for it on this machine, and why. */
  readonly notes?: readonly string[];
  describe(): Promise<TargetRecord>;
  start(role: Role, options?: StartOptions): Promise<RunningTarget>;
}
