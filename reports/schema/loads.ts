import { z } from 'zod';

/** Each request ends in exactly one of these. */
export const OUTCOMES = [
  'ok',
  'wrong-status',
  'wrong-body',
  'timeout',
  'reset',
  'refused',
  'unparsable',
  'never-sent',
] as const;

/** What `comparisons[].metric` holds. A ratio is always target over baseline, whichever way is better. */
export const METRICS = {
  requestsPerSecond: { label: 'requests a second', higherIsBetter: true },
  'latencyMs.p50': { label: 'median latency', higherIsBetter: false },
  'latencyMs.p99': { label: 'p99 latency', higherIsBetter: false },
  cpuMicrosPerRequest: { label: 'CPU time per request', higherIsBetter: false },
} as const;

/** What steps are compared in. */
export const STEP_PERCENTILES = ['p50', 'p99'] as const;

export function stepMetric(step: string, percentile: (typeof STEP_PERCENTILES)[number]): string {
  return `${step}:latencyMs.${percentile}`;
}

const milliseconds = z.number().nullable();

export const latencySummary = z.looseObject({
  p50: milliseconds,
  p90: milliseconds,
  p99: milliseconds,
  p999: milliseconds,
  max: milliseconds,
  min: milliseconds.optional(),
  mean: milliseconds.optional(),
});

export const loadSettings = z
  .looseObject({
    connections: z.number(),
    maxConnections: z.number().optional().describe('Set when connections were added as the rate needed them'),
    idleConnections: z.number().optional(),
    pipelining: z.number(),
    protocol: z.string().optional().describe('"HTTP/2". Absent for HTTP/1.1, and for a driver'),
    streams: z
      .number()
      .optional()
      .describe('For HTTP/2: the requests in flight that were asked for on each connection'),
    rate: z.number().optional().describe('Absent for a closed loop. With stages, their mean'),
    stages: z
      .array(z.looseObject({ seconds: z.number(), rate: z.number() }))
      .optional()
      .describe('Each is a straight line to its rate, from the one before or from 0'),
    starts: z.number().optional().describe('From -n: the requests or flows of a round. The duration is then a limit'),
    durationSeconds: z.number().describe('Of each round'),
    warmupSeconds: z.number(),
    rounds: z.number(),
    timeoutSeconds: z.number(),
    workers: z.number(),
    agents: z.number().optional(),
    tls: z.boolean(),
    pinned: z.boolean().describe('True when target and generator had cores of their own'),
    traffic: z.string().describe('A digest of the requests and of what was expected, less header values'),
  })
  .describe('Two loads are comparable when their engines and all of these are equal');

export const seriesPoint = z.looseObject({
  round: z.number().describe('From 1'),
  second: z.number().describe('Measured seconds before this point, over all rounds'),
  seconds: z.number().describe('Its length: 1, or less at the end of a round'),
  askedRate: z.number().optional().describe('With stages: the mean rate that was planned for it'),
  requestsPerSecond: z.number(),
  ok: z.number().optional(),
  failed: z.number(),
  p50: milliseconds,
  p99: milliseconds,
  max: milliseconds,
});

const outcomes = z.record(z.string(), z.number()).describe(`Counts of ${OUTCOMES.join(', ')}`);
const statuses = z.record(z.string(), z.number()).describe('Counts of whole responses by their status, ok or not');
const failures = z
  .array(z.looseObject({ outcome: z.string(), detail: z.string(), count: z.number() }))
  .describe('The causes of the failures, commonest first');
const part = { name: z.string(), ok: z.number(), failed: z.number(), latencyMs: latencySummary };

export const stepResult = z.looseObject({ ...part, requestsPerSecond: z.number(), statuses, outcomes, failures });

export const flowResult = z
  .looseObject({ ...part, flowsPerSecond: z.number(), outcomes, failures })
  .describe('Each pass through the flow counts, timed from its planned start to its last response, less its pauses');

export const roundResult = z.looseObject({
  seconds: z.number(),
  ok: z.number(),
  failed: z.number(),
  requestsPerSecond: z.number(),
  latencyMs: latencySummary,
  cpuMicrosPerRequest: z.number().optional(),
  steps: z.array(z.looseObject(part)).optional().describe('When there are several steps and several rounds'),
});

export const thresholdResult = z.looseObject({
  expression: z.string().describe('Such as "p99<20ms", or "read:p99<20ms" for one step'),
  observed: z.number().nullable().describe('Null with no data, which never holds'),
  unit: z.string().describe('"ms", "/s", "%", or empty for a count'),
  held: z.boolean(),
});

export const rateStep = z.looseObject({
  askedRate: z.number(),
  requestsPerSecond: z.number(),
  failed: z.number(),
  latencyMs: latencySummary,
  held: z.boolean(),
  reason: z.string().optional().describe('Why it did not hold'),
});

export const agentResult = z.looseObject({
  name: z.string(),
  status: z.enum(['complete', 'late', 'lost', 'stopped', 'missing']),
  connections: z.number(),
  askedRate: z.number().optional(),
  ok: z.number(),
  failed: z.number(),
  requestsPerSecond: z.number(),
  latencyMs: latencySummary,
  warnings: z.array(z.string()),
});

export const loadResult = z.looseObject({
  target: z.string(),
  workload: z.string(),
  engine: z.string(),
  ok: z.number(),
  failed: z.number(),
  requestsPerSecond: z
    .number()
    .describe('Ok responses that ended inside the measured windows, for each second of them'),
  latencyMs: latencySummary.describe(
    'Of ok responses, and of time-outs and unsent requests at the time that they had waited. Null with no ok response',
  ),
  warnings: z.array(z.string()),

  title: z.string().optional().describe('What the workload does, in a line'),
  poller: z
    .string()
    .optional()
    .describe('Who polled the sockets of the wire engine: "epoll", "node", or "mixed" where agents differed'),
  ioUring: z.boolean().optional().describe('True if the engine also had io_uring, for connections with short messages'),
  role: z.string().optional(),
  protocol: z.string().optional().describe('"HTTP/1.1" or "HTTP/2". Absent for a driver'),
  findings: z.array(z.string()).optional().describe('Why this load fails the run, in words. Empty when it does not'),
  incomplete: z.string().optional().describe('Why the measurement is partial. Such a load is never compared'),
  noRate: z.string().optional().describe('Why the window was too short to give a rate. Every rate is then 0'),
  settings: loadSettings.optional(),
  measuredSeconds: z.number().optional(),

  outcomes: outcomes.optional(),
  failures: failures.optional(),
  statuses: statuses.optional(),
  unfinished: z
    .number()
    .optional()
    .describe('Requests that still waited when the round was stopped. They are in the latency, and have no outcome'),
  handedBack: z
    .number()
    .optional()
    .describe(
      'How often the target refused a stream or left one past a GOAWAY. Each such request was sent again, within the time-out',
    ),
  streamLimit: z
    .number()
    .optional()
    .describe('The fewest streams that the target allowed on a connection, if under settings.streams'),
  steps: z.array(stepResult).optional().describe('For each step of the flows, or each request of a mix'),
  flows: z.array(flowResult).optional(),
  askedRate: z.number().optional().describe('For an open loop: the requests, or flows, planned for each second'),
  achievedRate: z.number().optional().describe('For an open loop: those started in each second'),
  requestsPerSecondInterval: z
    .looseObject({ low: z.number(), high: z.number() })
    .optional()
    .describe('95% interval over the rounds, when there are three or more'),
  bytesPerSecond: z.looseObject({ received: z.number(), sent: z.number() }).optional(),
  items: z
    .looseObject({ name: z.string(), perRequest: z.number(), perSecond: z.number() })
    .optional()
    .describe('For a workload whose request carries several things, such as "committed messages"'),

  firstByteMs: latencySummary.optional(),
  percentiles: z
    .array(z.looseObject({ percentile: z.number(), ms: z.number() }))
    .optional()
    .describe('The latency curve, from percentile 0 to as near 100 as the count supports'),
  series: z.array(seriesPoint).optional(),
  rounds: z.array(roundResult).optional(),

  cpuMicrosPerRequest: z.number().optional().describe('The target’s process tree, for each ok response'),
  peakMemoryBytes: z.number().optional(),
  generatorBusy: z.number().optional().describe('The busiest load generator’s share of time at work, from 0 to 1'),

  thresholds: z.array(thresholdResult).optional(),
  maxRate: z
    .looseObject({
      rate: z.number().nullable().describe('Null when no rate met the thresholds'),
      curve: z.array(rateStep).describe('By rising rate'),
    })
    .optional()
    .describe('From --find-max-rate. The other figures are those of the step at that rate'),
  profiled: z.boolean().optional().describe('True when a profiler slowed the target. Such a load is never compared'),
  profiles: z
    .array(z.looseObject({ tool: z.string(), path: z.string().describe('Relative to the run file, with slashes') }))
    .optional(),
  agents: z.array(agentResult).optional(),
});

export const comparison = z.looseObject({
  workload: z.string(),
  metric: z.string().describe(`${Object.keys(METRICS).join(', ')}; or for a step, such as read:latencyMs.p99`),
  step: z.string().optional().describe('Set when the metric is that of one step'),
  target: z.string(),
  baseline: z.string(),
  ratio: z.number().describe('Target over baseline: the geometric mean of the rounds’ ratios'),
  low: z.number().nullable().describe('Null with too few rounds for an interval'),
  high: z.number().nullable(),
  verdict: z.enum(['better', 'worse', 'no-difference']).describe('For latency and CPU time, lower is better'),
  rounds: z.number().optional(),
});

export type Outcome = (typeof OUTCOMES)[number];
export type Metric = keyof typeof METRICS;
export type LatencySummary = z.infer<typeof latencySummary>;
export type LoadSettings = z.infer<typeof loadSettings>;
export type SeriesPoint = z.infer<typeof seriesPoint>;
export type StepResult = z.infer<typeof stepResult>;
export type FlowResult = z.infer<typeof flowResult>;
export type RoundResult = z.infer<typeof roundResult>;
export type ThresholdResult = z.infer<typeof thresholdResult>;
export type RateStep = z.infer<typeof rateStep>;
export type AgentResult = z.infer<typeof agentResult>;
export type LoadResult = z.infer<typeof loadResult>;
export type Comparison = z.infer<typeof comparison>;
