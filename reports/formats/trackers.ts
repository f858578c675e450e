// JSON for services that keep a history of benchmarks. Profiled and incomplete loads are left out of it, and a figure
// that was not measured is absent, never zero.
import { printable } from '../../common/printable.js';
import { checksByTarget, tally } from '../analysis/cases.js';
import { describeSettings, isSound } from '../analysis/loads.js';
import type { Run } from '../schema/run.js';
import { formatRange } from '../text/words.js';

const LONGEST_BENCHER_NAME = 1024;

interface Measure {
  readonly benchmark: string;
  /** Bencher's slug. */
  readonly name: string;
  readonly value: number;
  readonly unit: string;
  readonly better: 'bigger' | 'smaller';
  readonly interval?: { readonly low: number; readonly high: number } | undefined;
  readonly extra?: string;
}

function measures(run: Run): Measure[] {
  const ofLoads = run.loads.filter(isSound).flatMap((load) => {
    const shared = {
      benchmark: `${load.target}/${load.workload}`,
      extra: [describeSettings(load), ...load.warnings].map(printable).join('\n'),
    };
    const smaller = (name: string, value: number | null | undefined, unit: string): Measure[] =>
      value == null ? [] : [{ ...shared, name, value, unit, better: 'smaller' }];
    return [
      {
        ...shared,
        name: 'throughput',
        value: load.requestsPerSecond,
        unit: 'requests/s',
        better: 'bigger',
        interval: load.requestsPerSecondInterval,
      } as const,
      ...smaller('latency', load.latencyMs.p50, 'ms'),
      ...smaller('latency-p99', load.latencyMs.p99, 'ms'),
      ...smaller('cpu-per-request', load.cpuMicrosPerRequest, 'µs'),
      ...smaller('peak-memory', load.peakMemoryBytes, 'bytes'),
      ...smaller('failed-requests', load.failed, 'requests'),
    ];
  });
  const ofChecks = (run.interrupted ? [] : checksByTarget(run)).flatMap(([target, rows]): Measure[] => [
    {
      benchmark: `${target}/conformance`,
      name: 'passed-checks',
      value: tally(rows).passed,
      unit: 'checks',
      better: 'bigger',
    },
    {
      benchmark: `${target}/conformance`,
      name: 'failed-checks',
      value: tally(rows).failed,
      unit: 'checks',
      better: 'smaller',
    },
  ]);
  return [...ofLoads, ...ofChecks];
}

/** For github-action-benchmark's `customBiggerIsBetter` or `customSmallerIsBetter`. */
export function renderActionBenchmark(run: Run, better: Measure['better']): string {
  const entries = measures(run)
    .filter((measure) => measure.better === better)
    .map(({ benchmark, name, unit, value, interval, extra }) => ({
      name: printable(`${benchmark} ${name}`),
      unit,
      value,
      range: interval && formatRange(interval),
      extra,
    }));
  return `${JSON.stringify(entries, null, 2)}\n`;
}

/** Bencher Metric Format. Its built-in `latency` is in nanoseconds, so every time is. */
export function renderBencher(run: Run): string {
  const benchmarks = new Map<string, Record<string, object>>();
  for (const { benchmark, name, value, unit, interval } of measures(run)) {
    const key = printable(benchmark).slice(0, LONGEST_BENCHER_NAME);
    const nanoseconds = { ms: 1e6, µs: 1e3 }[unit];
    const metric = {
      value: nanoseconds ? Math.round(value * nanoseconds) : value,
      lower_value: interval?.low,
      upper_value: interval?.high,
    };
    benchmarks.set(key, { ...benchmarks.get(key), [name]: metric });
  }
  return `${JSON.stringify(Object.fromEntries(benchmarks), null, 2)}\n`;
}
