export interface Tick {
  readonly value: number;
  readonly label: string;
}

export interface Scale {
  /** Where a value lies along the axis, from 0 to 100. */
  at(value: number): number;
  readonly ticks: readonly Tick[];
}

type Format = (value: number) => string;

const MOST_TICKS = 5;

export function largest(values: readonly number[]): number {
  return values.reduce((a, b) => Math.max(a, b), -Infinity);
}

export function smallest(values: readonly number[]): number {
  return values.reduce((a, b) => Math.min(a, b), Infinity);
}

export function percentAlong(value: number, from: number, to: number): number {
  const share = to > from ? (value - from) / (to - from) : 0.5;
  return Math.round(Math.min(1, Math.max(0, share || 0)) * 10_000) / 100;
}

/** Always from zero, so that a small difference looks small. */
export function linearScale(values: readonly number[], format: Format, leastStep = 0): Scale {
  const highest = Math.max(largest(values), 0) || 1;
  const rough = Math.max(highest / MOST_TICKS, leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const steps = Math.min(MOST_TICKS, Math.ceil(highest / step));
  return {
    at: (value) => percentAlong(value, 0, steps * step),
    ticks: Array.from({ length: steps + 1 }, (_, index) => ({ value: index * step, label: format(index * step) })),
  };
}

/** Whole decades around the positive values. */
export function logScale(values: readonly number[], format: Format): Scale {
  const positive = values.filter((value) => value > 0);
  const from = positive.length > 0 ? Math.floor(Math.log10(smallest(positive))) : 0;
  const to = Math.max(from + 1, positive.length > 0 ? Math.ceil(Math.log10(largest(positive))) : 0);
  const stride = Math.ceil((to - from) / MOST_TICKS);
  const decades = Array.from(
    { length: Math.floor((to - from) / stride) + 1 },
    (_, index) => 10 ** (from + index * stride),
  );
  const marks = to - from === 1 ? [1, 2, 5, 10].map((factor) => factor * 10 ** from) : decades;
  return {
    at: (value) => percentAlong(Math.log10(value), from, to),
    ticks: marks.map((value) => ({ value, label: format(value) })),
  };
}

/** Gives each further nine the same room, so that the tail is not squeezed into the last pixel. */
export function percentileScale(percentiles: readonly number[]): Scale {
  const nines = (percentile: number): number => -Math.log10(1 - percentile / 100);
  const last = Math.min(4, Math.max(2, Math.ceil(largest(percentiles.filter((p) => p < 100).map(nines)) - 1e-6)));
  const marks = [50, 90, 99, 99.9, 99.99].slice(0, last + 1);
  const first = Math.min(nines(50), smallest(percentiles.map(nines)));
  return {
    at: (value) => (value >= 100 ? 100 : percentAlong(Math.min(nines(value), last), first, last + 0.9)),
    ticks: [...marks.map((value) => ({ value, label: `p${value}` })), { value: 100, label: 'max' }],
  };
}
