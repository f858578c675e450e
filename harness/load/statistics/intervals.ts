import { criticalT } from './student.js';

/** Two rounds that happen to agree say nothing of the noise. */
export const FEWEST_ROUNDS = 3;
/** Two processes of one program differ a little for life, as through memory layout, and rounds cannot show that. */
const PROCESS_ALLOWANCE = Math.log(1.02);

export interface RatioEstimate {
  readonly ratio: number;
  readonly low: number | null;
  readonly high: number | null;
}

export function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** Half the width of the interval for the mean. Undefined with too few values. */
export function marginOfMean(values: readonly number[], risk: number): number | undefined {
  const count = values.length;
  if (count < FEWEST_ROUNDS) return undefined;
  const centre = mean(values);
  const variance = values.reduce((sum, value) => sum + (value - centre) ** 2, 0) / (count - 1);
  return criticalT(risk, count - 1) * Math.sqrt(variance / count);
}

/**
 * The ratio of two series of positive values, measured in pairs. Whatever slows both of a pair cancels.
 * It works on logarithms, where twice and half are equally far from no change.
 */
export function pairedRatio(values: readonly number[], baseline: readonly number[], risk: number): RatioEstimate {
  const logs = values.map((value, round) => Math.log(value / (baseline[round] as number)));
  const centre = mean(logs);
  const margin = marginOfMean(logs, risk);
  const bound = (side: number): number | null =>
    margin === undefined ? null : Math.exp(centre + side * (margin + PROCESS_ALLOWANCE));
  return { ratio: Math.exp(centre), low: bound(-1), high: bound(1) };
}
