import type { AgentResult, RoundResult, SeriesPoint } from '../../../reports/schema/loads.js';
import { type Slice, Tally } from '../counting/tally.js';
import type { AgentRound, RoundEnd } from '../generator/generators.js';
import type { LoadSpec } from '../spec.js';
import type { WindowUsage } from './usage.js';

/** A tally over time. */
export class Span {
  readonly tally = new Tally();
  seconds = 0;
  #busySeconds = 0;

  get requestsPerSecond(): number {
    return this.perSecond(this.tally.counts.completed);
  }

  get busy(): number {
    return this.perSecond(this.#busySeconds);
  }

  perSecond(amount: number): number {
    return this.seconds > 0 ? amount / this.seconds : 0;
  }

  add(slice: Slice): void {
    this.tally.add(slice);
    this.seconds += slice.seconds;
    this.#busySeconds += slice.busy * slice.seconds;
  }

  /** The figures that rounds, agents and whole loads have alike. */
  figures(): Pick<RoundResult, 'ok' | 'failed' | 'requestsPerSecond' | 'latencyMs'> {
    const { tally, requestsPerSecond } = this;
    return { ok: tally.counts.ok, failed: tally.failed, requestsPerSecond, latencyMs: tally.latencySummary() };
  }
}

export interface AgentSpan {
  readonly span: Span;
  status: AgentResult['status'];
  share: LoadSpec;
}

/** Everything measured of one target under one workload. Histograms are summed as they come, so it stays small. */
export class Measurement {
  readonly whole = new Span();
  readonly series: SeriesPoint[] = [];
  readonly rounds: RoundResult[] = [];
  readonly usages: WindowUsage[] = [];
  readonly agents = new Map<string, AgentSpan>();
  incomplete: string | undefined;
  #round = new Span();
  readonly #second = new Tally();

  add(slice: Slice): SeriesPoint {
    const second = this.#second;
    second.add(slice);
    const point = {
      round: this.rounds.length + 1,
      second: Math.round(this.whole.seconds * 1000) / 1000,
      seconds: slice.seconds,
      requestsPerSecond: slice.seconds > 0 ? slice.counts.completed / slice.seconds : 0,
      failed: second.failed,
      p50: second.latencyAt(50),
      p99: second.latencyAt(99),
      max: second.latencyAt(100),
    };
    second.take(0, 0, 0);
    this.series.push(point);
    this.whole.add(slice);
    this.#round.add(slice);
    return point;
  }

  endRound({ incomplete, agents = [] }: RoundEnd, usage: WindowUsage | undefined): void {
    const round = this.#round;
    this.#round = new Span();
    this.incomplete ??= incomplete;
    for (const agent of agents) this.#addAgent(agent);
    if (round.seconds === 0) return;
    if (usage) this.usages.push(usage);
    const known = usage?.target !== undefined && round.requestsPerSecond > 0;
    const cpuMicrosPerRequest = known ? (usage.target * 1e6) / round.requestsPerSecond : undefined;
    this.rounds.push({ seconds: round.seconds, ...round.figures(), cpuMicrosPerRequest });
  }

  #addAgent({ name, status, share, total }: AgentRound): void {
    const agent = this.agents.get(name) ?? { span: new Span(), status, share };
    this.agents.set(name, agent);
    if (status !== 'complete') agent.status = status;
    agent.span.add(total);
  }
}
