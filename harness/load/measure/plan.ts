import { createHash } from 'node:crypto';
import { unescape as percentDecode } from 'node:querystring';
import { WireproofError } from '../../../common/errors.js';
import { isSecretName, redactUrl } from '../../../common/redact.js';
import type { LoadSettings } from '../../../reports/schema/loads.js';
import type { Role, RunningTarget, Target, TlsOptions } from '../../targets/target.js';
import type { Endpoint, LoadSpec } from '../spec.js';
import type { LoadRequest, Traffic, Workload } from '../workload.js';
import type { BenchOptions, ChosenWorkload } from './options.js';

const DEFAULT_CONNECTIONS = 64;
/** Enough for 20,000 requests a second that take 100 ms each. */
const GROWTH_LIMIT = 2048;
const DEFAULT_TIMEOUT_MS = 10_000;
/** A first round on code that is still being compiled would be an outlier, and widen every interval. */
const COLD_START_MS = 2000;

export interface Timing {
  readonly rounds: number;
  readonly durationMs: number;
  readonly warmupMs: number;
  /** There are several rounds or steps. */
  readonly repeated: boolean;
}

/** One target gets one long round. Several get many short ones, since noise cancels best between near neighbours. */
export function timingOf(options: BenchOptions, targets: readonly Target[]): Timing {
  const rounds = options.rounds ?? (targets.length > 1 && !options.findMaxRate ? 8 : 1);
  const repeated = rounds > 1 || options.findMaxRate === true;
  const warmupMs = options.warmupMs ?? (repeated ? 500 : 1000);
  return {
    rounds,
    durationMs: options.durationMs ?? (repeated ? 2000 : 10_000),
    warmupMs,
    repeated,
  };
}

/** The warm-up of a process that has just been started. */
export function firstWarmupOf({ warmupMs, repeated }: Timing, target: Target): number {
  if (warmupMs === 0 || target.url) return warmupMs;
  return Math.max(warmupMs, target.warmupMs ?? 0, repeated ? COLD_START_MS : 0);
}

/** The role in which the target can take the workload, if there is one. */
export function roleFor(workload: Workload, target: Target): Role | undefined {
  const roles: Role[] = workload.role === 'http' ? ['http', 'https'] : [workload.role];
  return roles.find((role) => {
    const traits = target.roles[role];
    // Naming a workload for a URL is the user's word that its route is there.
    return traits && (target.url || !workload.route || !traits.routes || traits.routes.includes(workload.route));
  });
}

function tlsOf(options: TlsOptions | undefined): Endpoint['tls'] {
  return { insecure: options?.rejectUnauthorized === false, ca: options?.ca };
}

export function endpointOfRunning({ host, port, tls, tlsOptions }: RunningTarget): Endpoint {
  return { host, port, tls: tls ? tlsOf(tlsOptions) : undefined };
}

export function endpointOfUrl(url: URL, tlsOptions: TlsOptions | undefined): Endpoint {
  const secure = url.protocol === 'https:';
  const host = url.hostname.replace(/^\[|\]$/g, '');
  return { host, port: Number(url.port || (secure ? 443 : 80)), tls: secure ? tlsOf(tlsOptions) : undefined };
}

function trafficFor({ traffic, followsUrl }: ChosenWorkload, url: URL | undefined): Traffic {
  if (!url || !('requests' in traffic)) return traffic;
  const credentials = Buffer.from(`${percentDecode(url.username)}:${percentDecode(url.password)}`).toString('base64');
  const adapt = (request: LoadRequest): LoadRequest => {
    const headers = [...(request.headers ?? [])];
    if ((url.username || url.password) && !headers.some(([name]) => /^authorization$/i.test(name))) {
      headers.push(['Authorization', `Basic ${credentials}`]);
    }
    return { ...request, headers, path: followsUrl ? url.pathname + url.search : request.path };
  };
  return { requests: traffic.requests.map(adapt) };
}

export function specFor(
  workload: ChosenWorkload,
  target: Target,
  endpoint: Endpoint,
  options: BenchOptions,
  timing: Timing,
): LoadSpec {
  const generators = (options.workers ?? 1) * (options.agents ?? 1);
  const connections = options.connections ?? Math.max(workload.connections ?? DEFAULT_CONNECTIONS, generators);
  const grows = options.connections === undefined && (options.rate !== undefined || options.findMaxRate === true);
  return {
    engine: options.engine ?? 'wire',
    endpoint,
    traffic: trafficFor(workload, target.url),
    connections,
    maxConnections: grows ? Math.max(connections, GROWTH_LIMIT * (options.agents ?? 1)) : connections,
    idleConnections: workload.idleConnections ?? 0,
    pipelining: options.pipelining ?? workload.pipelining ?? 1,
    rate: options.rate,
    phase: 0,
    warmupMs: timing.warmupMs,
    durationMs: timing.durationMs,
    timeoutMs: options.timeoutMs ?? DEFAULT_TIMEOUT_MS,
  };
}

/** Leaves out what changes from run to run without changing the work, and what must not be guessed from a digest. */
function digestOf(traffic: Traffic): string {
  const stable =
    'requests' in traffic
      ? traffic.requests.map(({ path, headers = [], ...rest }) => [
          redactUrl(path),
          headers.map(([name, value]) => [name.toLowerCase(), isSecretName(name) || /^host$/i.test(name) ? '' : value]),
          rest,
        ])
      : [traffic.driver.split('/').at(-1), traffic.options];
  return createHash('sha256').update(JSON.stringify(stable)).digest('hex').slice(0, 12);
}

export function settingsOf(spec: LoadSpec, options: BenchOptions, timing: Timing, pinned: boolean): LoadSettings {
  return {
    connections: spec.connections,
    ...(spec.maxConnections > spec.connections && { maxConnections: spec.maxConnections }),
    ...(spec.idleConnections > 0 && { idleConnections: spec.idleConnections }),
    pipelining: spec.pipelining,
    ...(spec.rate !== undefined && !options.findMaxRate && { rate: spec.rate }),
    durationSeconds: spec.durationMs / 1000,
    warmupSeconds: timing.warmupMs / 1000,
    rounds: timing.rounds,
    timeoutSeconds: spec.timeoutMs / 1000,
    workers: options.workers ?? 1,
    ...(options.agents && { agents: options.agents }),
    tls: spec.endpoint.tls !== undefined,
    pinned,
    traffic: digestOf(spec.traffic),
  };
}

/** What autocannon would get wrong in silence, and so is refused. */
function beyondAutocannon({ traffic, idleConnections }: Workload, options: BenchOptions): string | undefined {
  if (options.rate !== undefined || options.findMaxRate) return 'hold a fixed rate and give true latencies';
  if (!('requests' in traffic)) return 'speak anything but HTTP';
  if (idleConnections) return 'hold idle connections';
  if (traffic.requests.some(({ method }) => method === 'HEAD')) return 'read responses to HEAD';
  if (traffic.requests.some(({ expectBody }) => typeof expectBody === 'object')) return 'check a binary body';
  const setsConnection = traffic.requests.some(({ headers }) => headers?.some(([name]) => /^connection$/i.test(name)));
  return setsConnection ? 'set the Connection field' : undefined;
}

/** Refuses what cannot be measured truly, before anything is started. */
export function checkPlan(workloads: readonly Workload[], targets: readonly Target[], options: BenchOptions): void {
  const refuse = (cause: string, remedy: string): never => {
    throw new WireproofError('USAGE', cause, remedy);
  };
  for (const workload of workloads) {
    const lack = options.engine === 'autocannon' ? beyondAutocannon(workload, options) : undefined;
    if (lack)
      refuse(`The autocannon engine cannot ${lack}, which "${workload.name}" needs here.`, 'Use --engine wire.');
    if (targets.some((target) => roleFor(workload, target))) continue;
    const route = workload.route ? ` with the route ${workload.route}` : '';
    const cause = `The workload "${workload.name}" needs the role ${workload.role}${route}, and no target has that.`;
    refuse(cause, 'Add it to the target file, or choose another workload from "wireproof list".');
  }
  const generators = (options.workers ?? 1) * (options.agents ?? 1);
  if ((options.connections ?? generators) < generators) {
    refuse(
      `${generators} load generators cannot share ${options.connections} connections.`,
      `Give -c ${generators} or more.`,
    );
  }
  if (options.findMaxRate && !options.thresholds?.some(({ subject }) => subject !== 'rate')) {
    refuse(
      '--find-max-rate needs a limit on latency or errors to search for.',
      "Add one, such as --threshold 'p99<20ms'.",
    );
  }
  if (options.findMaxRate && (options.rounds ?? 1) > 1) {
    refuse(
      '--find-max-rate has steps in place of rounds.',
      'Leave out --rounds; --duration sets the length of a step.',
    );
  }
  if (options.failOnWorse && (targets.length < 2 || timingOf(options, targets).rounds < 3)) {
    refuse(
      '--fail-on-worse needs a comparison with an interval.',
      'Give two targets or more, and three rounds or more.',
    );
  }
}
