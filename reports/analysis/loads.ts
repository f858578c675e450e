import { formatDuration, formatNumber } from '../../common/quantities.js';
import {
  type Comparison,
  type LoadResult,
  type LoadSettings,
  METRICS,
  type Metric,
  type ThresholdResult,
} from '../schema/loads.js';
import type { Run } from '../schema/run.js';
import { count, formatRatio } from '../text/words.js';

export const NO_RESPONSES = 'no ok responses';
const MOST_CAUSES = 32;

/** Why the load fails its run. A file that does not say is held to the default: no request may fail. */
export function loadFindings(load: LoadResult): string[] {
  if (load.findings !== undefined) return load.findings;
  if (load.failed > 0) return [`${formatNumber(load.failed)} of ${count(load.ok + load.failed, 'request')} failed.`];
  return load.ok === 0 ? ['No request was answered.'] : [];
}

/** Whether its figures may be held against others, or go into a history. */
export function isSound(load: LoadResult): boolean {
  return !load.profiled && load.incomplete === undefined && load.noRate === undefined;
}

/** At a rate that the user chose, throughput says nothing about speed. */
export function hasFixedRate(load: LoadResult): boolean {
  return load.askedRate !== undefined && load.maxRate === undefined;
}

/** Everything that a reader should know before trusting the figures. */
export function caveats(load: LoadResult): string[] {
  return [
    ...(load.profiled ? ['Measured under a profiler, which slows the target. Not compared.'] : []),
    ...(load.incomplete === undefined ? [] : [`Incomplete, and not compared: ${load.incomplete}`]),
    ...load.warnings,
  ];
}

type Figures = Pick<LoadResult, 'requestsPerSecond' | 'latencyMs' | 'cpuMicrosPerRequest'>;

export function metricValue(figures: Figures, metric: Metric): number | undefined {
  if (metric === 'latencyMs.p50') return figures.latencyMs.p50 ?? undefined;
  return metric === 'latencyMs.p99' ? (figures.latencyMs.p99 ?? undefined) : figures[metric];
}

/** Splits a step's metric, such as `read:latencyMs.p99`, at its last colon. */
function splitMetric(metric: string): [step: string | undefined, metric: string] {
  const colon = metric.lastIndexOf(':');
  return colon < 0 ? [undefined, metric] : [metric.slice(0, colon), metric.slice(colon + 1)];
}

export function metricLabel(metric: string): string {
  const [step, own] = splitMetric(metric);
  if (step !== undefined) return `${step}: ${metricLabel(own)}`;
  if (metric === 'failed') return 'failed requests';
  return Object.hasOwn(METRICS, metric) ? METRICS[metric as Metric].label : metric;
}

export function formatMetric(metric: string, value: number): string {
  if (splitMetric(metric)[1].startsWith('latencyMs')) return formatDuration(value);
  return metric === 'cpuMicrosPerRequest' ? formatDuration(value / 1000) : formatNumber(value);
}

/** One of the load's rates. */
export function formatRate({ noRate }: Pick<LoadResult, 'noRate'>, rate: number): string {
  return noRate === undefined ? formatNumber(rate) : '–';
}

/** What the load's asked rate counts. */
export function startName({ flows }: LoadResult): string {
  return flows ? 'flow' : 'request';
}

export function formatLatency(ms: number | null): string {
  return ms === null ? '–' : formatDuration(ms);
}

/** The one comparison that says whether the target is faster than its baseline on this workload. */
export function speedComparison(run: Run, load: LoadResult): Comparison | undefined {
  const metric: Metric = hasFixedRate(load) ? 'latencyMs.p50' : 'requestsPerSecond';
  return run.comparisons.find(
    (row) => row.workload === load.workload && row.target === load.target && row.metric === metric,
  );
}

/** "No difference" is never claimed: the rounds can only fail to show one. */
export function verdictWords({ verdict, low }: { verdict: Comparison['verdict']; low?: number | null }): string {
  if (verdict !== 'no-difference') return verdict;
  return low === null ? 'too few rounds to tell' : 'no clear difference';
}

export function ratioRange({ low, high }: Comparison): string {
  if (low === null || high === null) return '';
  return high > low * 1e6 ? 'very wide' : `${formatRatio(low).slice(0, -1)}–${formatRatio(high).slice(0, -1)}`;
}

export function observedValue({ observed, unit }: ThresholdResult): string {
  if (observed === null) return 'no data';
  return unit === 'ms' ? formatDuration(observed) : `${formatNumber(observed)}${unit}`;
}

function describePace(load: LoadResult, { rate, stages }: LoadSettings): string {
  if (load.maxRate) return 'searching for the highest rate';
  if (rate === undefined) return 'as fast as answered';
  const peak = Math.max(...(stages ?? [{ rate }]).map((stage) => stage.rate));
  return `${stages ? `${count(stages.length, 'stage')}, up to ` : ''}${formatNumber(peak)} ${startName(load)}s a second`;
}

function settingsOf(load: LoadResult): string[] {
  const { settings } = load;
  if (settings === undefined) return [`${load.engine} engine`];
  const length = settings.starts ? count(settings.starts, startName(load)) : `${settings.durationSeconds} s`;
  return [
    settings.protocol,
    count(settings.connections, 'connection'),
    settings.streams && `${count(settings.streams, 'stream')} on each`,
    settings.idleConnections && `${formatNumber(settings.idleConnections)} idle`,
    settings.pipelining > 1 && `pipelined ${settings.pipelining} deep`,
    describePace(load, settings),
    settings.tls && 'TLS',
    `${count(settings.rounds, 'round')} of ${length}`,
    settings.agents && count(settings.agents, 'agent'),
    `${load.engine} engine`,
    load.poller && `${load.poller} poller`,
    load.ioUring && 'io_uring',
  ].flatMap((part) => part || []);
}

/** How the loads were made, in a line, as far as they were made alike. */
export function describeSettings(...loads: LoadResult[]): string {
  const [first = [], ...others] = loads.map(settingsOf);
  return first.filter((part) => others.every((parts) => parts.includes(part))).join(' · ');
}

/** What only some loads have to tell. */
export function remarks(load: LoadResult): string[] {
  const { items, maxRate, askedRate, achievedRate } = load;
  const lines: string[] = [];
  if (items)
    lines.push(`${formatNumber(items.perSecond)} ${items.name} a second, ${items.perRequest} in each request.`);
  if (load.handedBack)
    lines.push(
      `The target refused a stream, or left it past a GOAWAY, ${count(load.handedBack, 'time')}. Such a request is sent again, and timed from its first start.`,
    );
  if (maxRate?.rate === null) lines.push('No rate met the thresholds.');
  else if (maxRate)
    lines.push(
      `The highest rate that met the thresholds is ${formatNumber(maxRate.rate)} ${load.flows ? 'flows ' : ''}a second.`,
    );
  else if (askedRate !== undefined && achievedRate !== undefined && load.noRate === undefined) {
    const asked = `${formatNumber(askedRate)} ${startName(load)}s a second${load.settings?.stages ? ' on average' : ''}`;
    lines.push(`Asked for ${asked}, and ${load.flows ? 'started' : 'sent'} ${formatNumber(achievedRate)}.`);
  }
  return lines;
}

/** Commonest first, and for each step if there are several. A lone cause that a finding has told is left out. */
export function failureCauses(load: LoadResult): string[] {
  const { failures = [], findings = [], steps = [] } = load;
  const groups =
    steps.length > 1 ? steps.map((step) => ({ lead: `${step.name}: `, ...step })) : [{ lead: '', failures }];
  return groups
    .filter(({ failures: own }) => own.length > 1 || !findings.some((finding) => finding.includes(`${own[0]?.detail}`)))
    .flatMap(({ lead, failures: own }) => own.map((failure) => ({ ...failure, lead })))
    .sort((a, b) => b.count - a.count)
    .slice(0, MOST_CAUSES)
    .map(({ lead, outcome, detail, count }) => `${lead}${formatNumber(count)} ${outcome}: ${detail}`);
}
