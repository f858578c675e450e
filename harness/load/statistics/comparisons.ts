import {
  type Comparison,
  type LoadResult,
  METRICS,
  type Metric,
  type RoundResult,
} from '../../../reports/schema/loads.js';
import { pairedRatio, type RatioEstimate } from './intervals.js';

interface Reading {
  /** Its part of the 5% that a pair of targets may be wrong on any metric. Four metrics at 5% each would make it 19%. */
  readonly risk: number;
  read(round: RoundResult): number | null | undefined;
}

const READINGS: Readonly<Record<Metric, Reading>> = {
  // A round with no response counts as half of one: it has no logarithm, and leaving it out would flatter.
  requestsPerSecond: { risk: 0.025, read: (round) => round.requestsPerSecond || 0.5 / round.seconds },
  'latencyMs.p50': { risk: 0.025 / 3, read: (round) => round.latencyMs.p50 },
  'latencyMs.p99': { risk: 0.025 / 3, read: (round) => round.latencyMs.p99 },
  cpuMicrosPerRequest: { risk: 0.025 / 3, read: (round) => round.cpuMicrosPerRequest },
};

function verdictOf({ low, high }: RatioEstimate, higherIsBetter: boolean): Comparison['verdict'] {
  if (low === null || high === null || (low <= 1 && high >= 1)) return 'no-difference';
  return low > 1 === higherIsBetter ? 'better' : 'worse';
}

function comparable(load: LoadResult): boolean {
  return !load.profiled && !load.incomplete && !load.maxRate && load.ok > 0;
}

/** One comparison for each metric that both loads have in every round. They must have been measured in turns. */
export function compareLoads(load: LoadResult, baseline: LoadResult): Comparison[] {
  const rounds = load.rounds?.length ?? 0;
  if (!comparable(load) || !comparable(baseline) || rounds === 0 || rounds !== baseline.rounds?.length) return [];
  return (Object.keys(READINGS) as Metric[]).flatMap((metric) => {
    const { risk, read } = READINGS[metric];
    const [ours = [], theirs = []] = [load, baseline].map((each) => each.rounds?.map((round) => read(round) ?? 0));
    if (![...ours, ...theirs].every((value) => value > 0)) return [];
    const estimate = pairedRatio(ours, theirs, risk);
    const verdict = verdictOf(estimate, METRICS[metric].higherIsBetter);
    return {
      workload: load.workload,
      metric,
      target: load.target,
      baseline: baseline.target,
      ...estimate,
      verdict,
      rounds,
    };
  });
}

/** Who goes when in a round. Every second round is the one before in reverse, so a steady drift favours nobody. */
export function turnOrder<T>(contenders: readonly T[], round: number): T[] {
  const shift = contenders.length > 2 ? Math.floor(round / 2) % contenders.length : 0;
  const order = [...contenders.slice(shift), ...contenders.slice(0, shift)];
  return round % 2 === 0 ? order : order.reverse();
}
