import { z } from 'zod';

const milliseconds = z.number().nullable();

export const latencySummary = z.looseObject({
  p50: milliseconds,
  p90: milliseconds,
  p99: milliseconds,
  p999: milliseconds,
  max: milliseconds,
});

export const loadResult = z.looseObject({
  target: z.string(),
  workload: z.string(),
  engine: z.string(),
  ok: z.number(),
  failed: z.number(),
  requestsPerSecond: z.number().describe('Counts ok responses only'),
  latencyMs: latencySummary.describe('Each figure is null when there was no response'),
  warnings: z.array(z.string()),
});

export const comparison = z.looseObject({
  workload: z.string(),
  metric: z.string(),
  target: z.string(),
  baseline: z.string(),
  ratio: z.number(),
  low: z.number(),
  high: z.number(),
  verdict: z.enum(['better', 'worse', 'no-difference']),
});

export type LatencySummary = z.infer<typeof latencySummary>;
export type LoadResult = z.infer<typeof loadResult>;
export type Comparison = z.infer<typeof comparison>;
