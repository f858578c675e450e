import {
  type AgentResult,
  type LoadResult,
  type LoadSettings,
  OUTCOMES,
  type ThresholdResult,
} from '../../../reports/schema/loads.js';
import type { Tally } from '../counting/tally.js';
import type { LoadSpec } from '../spec.js';
import { marginOfMean, mean } from '../statistics/intervals.js';
import { judgeThreshold, type Threshold } from '../statistics/thresholds.js';
import type { Workload } from '../workload.js';
import type { CorePlan } from './cores.js';
import type { Measurement } from './measurement.js';
import { amount, saturationWarnings, warningsOf } from './warnings.js';

/** What was measured, and how. */
export interface Subject {
  readonly target: string;
  readonly role: string;
  readonly workload: Workload;
  readonly spec: LoadSpec;
  readonly firstWarmupMs: number;
  /** The warm-up that the target says it needs. */
  readonly neededWarmupMs?: number;
  readonly settings: LoadSettings;
  readonly cores: CorePlan;
  readonly thresholds: readonly Threshold[];
  readonly profiled?: boolean;
}

function outcomesOf({ counts, failures }: Tally): Record<string, number> {
  const outcomes: Record<string, number> = Object.fromEntries(OUTCOMES.map((outcome) => [outcome, 0]));
  outcomes.ok = counts.ok;
  for (const { outcome, count } of failures) outcomes[outcome] = (outcomes[outcome] ?? 0) + count;
  return outcomes;
}

export function describeMiss({ expression, observed, unit }: ThresholdResult): string {
  const seen = observed === null ? 'there was no data' : `it was ${amount(observed)}${unit === 'ms' ? ' ms' : unit}`;
  return `The threshold ${expression} was missed: ${seen}.`;
}

/** Failed requests are a finding unless a threshold says how many may fail. Having no ok response always is. */
export function describeFailures({ counts, failed, failures }: Tally, thresholds: readonly Threshold[]): string[] {
  const [commonest] = failures;
  if (!commonest) return counts.ok === 0 ? ['There were no responses in the measured window.'] : [];
  if (counts.ok > 0 && thresholds.some(({ subject }) => subject === 'errors')) return [];
  const cause = `${failures.length > 1 ? 'most often ' : ''}${commonest.outcome}: ${commonest.detail}`;
  const hint =
    counts.ok === 0 && commonest.outcome === 'refused' ? ' Check that the service listens at that address.' : '';
  return [`${amount(failed)} of ${amount(counts.ok + failed)} requests failed (${cause}).${hint}`];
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
  const { completed } = whole.tally.counts;
  return {
    cpuMicrosPerRequest: known && completed > 0 ? (cpuSeconds * 1e6) / completed : undefined,
    peakMemoryBytes: Math.max(0, ...usages.map(({ peakMemoryBytes = 0 }) => peakMemoryBytes)) || undefined,
  };
}

/** Warnings that follow from how the load was set up. */
function caveatsOf({ workload, thresholds, firstWarmupMs, neededWarmupMs = 0 }: Subject, { counts }: Tally): string[] {
  const cold = `The target needs ${neededWarmupMs / 1000} s to warm up and was given none, so these are a cold process’s figures.`;
  const thin = thresholds
    .filter(({ fewestResponses = 0 }) => counts.ok > 0 && counts.ok < fewestResponses)
    .map(
      ({ expression }) =>
        `Too few responses (${amount(counts.ok)}) for ${expression} to mean much. Use a longer --duration.`,
    );
  return [...(workload.warnings ?? []), ...(neededWarmupMs > firstWarmupMs ? [cold] : []), ...thin];
}

/** A row of the run file. */
export function resultOf(subject: Subject, measurement: Measurement): LoadResult {
  const { workload, spec } = subject;
  const { whole, rounds, incomplete } = measurement;
  const { tally } = whole;
  const thresholds = subject.thresholds.map((threshold) => judgeThreshold(threshold, tally, whole.seconds));
  const rates = rounds.map((round) => round.requestsPerSecond);
  const margin = incomplete ? undefined : marginOfMean(rates, 0.05);
  const answered = tally.counts.ok > 0;
  return {
    target: subject.target,
    workload: workload.name,
    engine: spec.engine,
    ...whole.figures(),
    warnings: [
      ...caveatsOf(subject, tally),
      ...(whole.seconds > 0 ? warningsOf(measurement, spec, subject.cores) : []),
    ],
    title: workload.title,
    role: subject.role,
    findings: [
      ...(incomplete ? [`The measurement is incomplete. ${incomplete}`] : []),
      ...(incomplete && tally.failed === 0 ? [] : describeFailures(tally, subject.thresholds)),
      ...thresholds.filter(({ held }) => !held).map(describeMiss),
    ],
    incomplete,
    settings: subject.settings,
    measuredSeconds: whole.seconds,
    outcomes: outcomesOf(tally),
    failures: tally.failures,
    askedRate: spec.rate,
    achievedRate: spec.rate === undefined ? undefined : whole.perSecond(tally.counts.sent),
    requestsPerSecondInterval:
      margin === undefined ? undefined : { low: Math.max(0, mean(rates) - margin), high: mean(rates) + margin },
    bytesPerSecond: {
      received: whole.perSecond(tally.counts.bytesReceived),
      sent: whole.perSecond(tally.counts.bytesSent),
    },
    items: workload.items && { ...workload.items, perSecond: workload.items.perRequest * whole.requestsPerSecond },
    firstByteMs: answered && spec.engine === 'wire' ? tally.firstByte.summary() : undefined,
    percentiles: answered ? tally.latency.curve() : [],
    series: [...measurement.series],
    rounds: [...rounds],
    ...resourcesOf(measurement),
    generatorBusy: whole.busy,
    thresholds,
    profiled: subject.profiled,
    agents: measurement.agents.size > 0 ? agentRows(measurement) : undefined,
  };
}
