import { formatDuration, formatNumber } from '../../../common/quantities.js';
import type { AgentResult, LoadResult, LoadSettings } from '../../../reports/schema/loads.js';
import { declarationOf } from '../../protocols/roles.js';
import type { Counts, Tally } from '../counting/tally.js';
import { requestRoleAt } from '../endpoint-role.js';
import type { LoadSpec } from '../spec.js';
import { rateBetween } from '../stages.js';
import { marginOfMean, mean } from '../statistics/intervals.js';
import type { Threshold } from '../statistics/thresholds.js';
import type { CorePlan } from './cores.js';
import { describeFailures, describeMiss, judgeThresholds } from './findings.js';
import type { Measurement } from './measurement.js';
import type { ChosenWorkload } from './options.js';
import { flowResults, outcomesOf, scoreOf, stepResults } from './parts.js';
import { statusWarnings } from './status-warnings.js';
import { saturationWarnings, warningsOf } from './warnings.js';

/** What was measured, and how. */
export interface Subject {
  readonly target: string;
  readonly role: string;
  readonly workload: ChosenWorkload;
  readonly spec: LoadSpec;
  readonly firstWarmupMs: number;
  /** The warm-up that the target says it needs. */
  readonly neededWarmupMs?: number;
  readonly settings: LoadSettings;
  readonly cores: CorePlan;
  readonly thresholds: readonly Threshold[];
  readonly profiled?: boolean;
}

function agentRows({ agents }: Measurement): AgentResult[] {
  return [...agents].map(([name, { span, status, share }]) => ({
    name,
    status,
    connections: share.connections,
    askedRate: share.rate,
    ...span.figures(),
    warnings: saturationWarnings(span, share),
  }));
}

function resourcesOf({
  rounds,
  usages,
  whole,
}: Measurement): Pick<LoadResult, 'cpuMicrosPerRequest' | 'peakMemoryBytes'> {
  const known =
    usages.length > 0 && usages.length === rounds.length && usages.every(({ target }) => target !== undefined);
  const cpuSeconds = usages.reduce((sum, { target = 0 }, round) => sum + target * (rounds[round]?.seconds ?? 0), 0);
  const { completed } = whole.tally.all;
  return {
    cpuMicrosPerRequest: known && completed > 0 ? (cpuSeconds * 1e6) / completed : undefined,
    peakMemoryBytes: Math.max(0, ...usages.map(({ peakMemoryBytes = 0 }) => peakMemoryBytes)) || undefined,
  };
}

/** Warnings that follow from how the load was set up. */
function caveatsOf({ workload, spec, thresholds, firstWarmupMs, neededWarmupMs = 0 }: Subject, tally: Tally): string[] {
  const cold = `The target needs ${formatDuration(neededWarmupMs, 's')} to warm up and was given none, so these are a cold process’s figures.`;
  const thin = thresholds.flatMap(({ expression, part, fewestResponses = 0 }) => {
    const ok = scoreOf(tally, spec.traffic, part)?.ok ?? 0;
    const warning = `Too few responses (${formatNumber(ok)}) for ${expression} to mean much. Use a longer --duration.`;
    return ok > 0 && ok < fewestResponses ? warning : [];
  });
  return [...(workload.warnings ?? []), ...(neededWarmupMs > firstWarmupMs ? [cold] : []), ...thin];
}

/** Why the responses in the window, over its length, would be a number by chance. */
function whyNoRate({ rate, stages, requestLimit }: LoadSpec, { whole, rounds }: Measurement): string | undefined {
  const seconds = whole.seconds / Math.max(rounds.length, 1);
  const { ok, completed, latency } = whole.tally.all;
  const median = ok + completed > 0 ? latency.percentile(50) : null;
  if (median === null) return undefined;
  const start = `The window of ${formatDuration(seconds * 1000, 's')} is too short to give a rate`;
  if (rate === undefined)
    return requestLimit === undefined && median > seconds * 1000 ? `${start}: most responses take longer.` : undefined;
  const planned = seconds * (stages ? rateBetween(stages, 0, seconds * 1000) : rate);
  return planned < 0.999 ? `${start}: it ended before a second start was due.` : undefined;
}

function pollerOf({ epollRounds, nodeRounds }: Counts): LoadResult['poller'] {
  if (epollRounds > 0) return nodeRounds > 0 ? 'mixed' : 'epoll';
  return nodeRounds > 0 ? 'node' : undefined;
}

/** A row of the run file. */
export function resultOf(subject: Subject, measurement: Measurement): LoadResult {
  const { workload, spec } = subject;
  const { whole, rounds, incomplete } = measurement;
  const { tally } = whole;
  const { all, counts } = tally;
  const noRate = whyNoRate(spec, measurement);
  const seconds = noRate ? 0 : whole.seconds;
  const perSecond = (count: number): number => (seconds > 0 ? count / seconds : 0);
  const thresholds = judgeThresholds(subject.thresholds, tally, spec.traffic, seconds);
  const rates = rounds.map((round) => round.requestsPerSecond);
  const margin = incomplete || noRate ? undefined : marginOfMean(rates, 0.05);
  const answered = all.ok > 0;
  const steps = stepResults(tally, spec.traffic, perSecond);
  return {
    target: subject.target,
    workload: workload.name,
    engine: spec.engine,
    poller: pollerOf(counts),
    ioUring: counts.ringRounds > 0 || undefined,
    ...whole.figures(),
    requestsPerSecond: perSecond(all.completed),
    warnings: [
      ...(noRate ? [noRate] : []),
      ...statusWarnings(workload, steps ?? []),
      ...caveatsOf(subject, tally),
      ...(whole.seconds > 0 ? warningsOf(measurement, spec, subject.cores) : []),
    ],
    title: workload.title,
    role: subject.role,
    protocol: 'driver' in spec.traffic ? undefined : declarationOf(requestRoleAt(spec.endpoint)).protocol.name,
    findings: [
      ...(incomplete ? [`The measurement is incomplete. ${incomplete}`] : []),
      ...(incomplete && all.failed === 0 ? [] : describeFailures(tally, spec.traffic, subject.thresholds)),
      ...thresholds.filter(({ held }) => !held).map(describeMiss),
    ],
    incomplete,
    noRate,
    settings: subject.settings,
    measuredSeconds: whole.seconds,
    outcomes: outcomesOf(all),
    failures: all.failures,
    statuses: steps && Object.fromEntries(all.statuses),
    unfinished: counts.unfinished || undefined,
    handedBack: counts.handedBack || undefined,
    streamLimit: tally.streamLimit,
    steps,
    flows: flowResults(tally, spec.traffic, perSecond),
    askedRate: spec.rate,
    achievedRate:
      spec.rate === undefined ? undefined : perSecond('flows' in spec.traffic ? counts.flowsStarted : counts.sent),
    requestsPerSecondInterval:
      margin === undefined ? undefined : { low: Math.max(0, mean(rates) - margin), high: mean(rates) + margin },
    bytesPerSecond: {
      received: perSecond(counts.bytesReceived),
      sent: perSecond(counts.bytesSent),
    },
    items: workload.items && { ...workload.items, perSecond: workload.items.perRequest * perSecond(all.completed) },
    firstByteMs: answered && spec.engine === 'wire' ? tally.firstByte.summary() : undefined,
    percentiles: answered ? all.latency.curve() : [],
    series: noRate ? [] : [...measurement.series],
    rounds: rounds.map((round) => (noRate ? { ...round, requestsPerSecond: 0 } : round)),
    ...resourcesOf(measurement),
    generatorBusy: whole.busy,
    thresholds,
    profiled: subject.profiled,
    agents: measurement.agents.size > 0 ? agentRows(measurement) : undefined,
  };
}
