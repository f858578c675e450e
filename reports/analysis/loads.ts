import { type Comparison, type LoadResult, METRICS, type Metric, type ThresholdResult } from '../schema/loads.js';
import type { Run } from '../schema/run.js';
import { count, formatMs, formatNumber, formatRatio } from '../text/words.js';

export const NO_RESPONSES = 'no ok responses';

/** Why the load fails its run. A file that does not say is held to the default: no request may fail. */
export function loadFindings(load: LoadResult): string[] {
  if (load.findings !== undefined) return load.findings;
  if (load.failed > 0) return [`${formatNumber(load.failed)} of ${count(load.ok + load.failed, 'request')} failed.`];
  return load.ok === 0 ? ['No request was answered.'] : [];
}

/** Whether its figures may be held against others, or go into a history. */
export function isSound(load: LoadResult): boolean {
  return !load.profiled && load.incomplete === undefined;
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

export function metricLabel(metric: string): string {
  if (metric === 'failed') return 'failed requests';
  return Object.hasOwn(METRICS, metric) ? METRICS[metric as Metric].label : metric;
}

export function formatMetric(metric: string, value: number): string {
  if (metric.startsWith('latencyMs')) return formatMs(value);
  return metric === 'cpuMicrosPerRequest' ? formatMs(value / 1000) : formatNumber(value);
}

export function formatLatency(ms: number | null): string {
  return ms === null ? '–' : formatMs(ms);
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
  return low === null || high === null ? '' : `${formatRatio(low).slice(0, -1)}–${formatRatio(high).slice(0, -1)}`;
}

export function observedValue({ observed, unit }: ThresholdResult): string {
  if (observed === null) return 'no data';
  return unit === 'ms' ? formatMs(observed) : `${formatNumber(observed)}${unit}`;
}

/** How the load was made, in a line. */
export function describeSettings(load: LoadResult): string {
  const { settings } = load;
  if (settings === undefined) return `${load.engine} engine`;
  const pace = settings.rate === undefined ? 'as fast as answered' : `${formatNumber(settings.rate)} requests a second`;
  return [
    count(settings.connections, 'connection'),
    settings.idleConnections && `${formatNumber(settings.idleConnections)} idle`,
    settings.pipelining > 1 && `pipelined ${settings.pipelining} deep`,
    load.maxRate ? 'searching for the highest rate' : pace,
    settings.tls && 'TLS',
    `${count(settings.rounds, 'round')} of ${settings.durationSeconds} s`,
    settings.agents && count(settings.agents, 'agent'),
    `${load.engine} engine`,
  ]
    .filter(Boolean)
    .join(' · ');
}

/** What only some loads have to tell. */
export function remarks(load: LoadResult): string[] {
  const { items, maxRate, askedRate, achievedRate } = load;
  const lines: string[] = [];
  if (items)
    lines.push(`${formatNumber(items.perSecond)} ${items.name} a second, ${items.perRequest} in each request.`);
  if (maxRate?.rate === null) lines.push('No rate met the thresholds.');
  else if (maxRate) lines.push(`The highest rate that met the thresholds is ${formatNumber(maxRate.rate)} a second.`);
  else if (askedRate !== undefined && achievedRate !== undefined) {
    lines.push(`Asked for ${formatNumber(askedRate)} requests a second, and sent ${formatNumber(achievedRate)}.`);
  }
  return lines;
}

/** Unless a finding has already told the only one. */
export function failureCauses(load: LoadResult): string[] {
  const { failures = [], findings = [] } = load;
  const told = failures.length === 1 && findings.some((finding) => finding.includes(`${failures[0]?.detail}`));
  return told ? [] : failures.map(({ outcome, detail, count }) => `${formatNumber(count)} ${outcome}: ${detail}`);
}
