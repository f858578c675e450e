import type { FailedOutcome } from '../counting/tally.js';
import type { LoadSpec } from '../spec.js';
import type { Connection } from './connection.js';
import { Growth } from './growth.js';
import { type Paced, Pacer } from './pacer.js';
import type { Loop, Pool } from './pool.js';
import { Schedule } from './schedule.js';

/** A request that leaves this long after it could have is counted as late. */
const LATE_MS = 1;
/** A connection idle for this long is passed over, since the server may be just about to close it. */
const STALE_MS = 900;
/** A nap may delay the reading of a response by this share of the quickest one so far. */
const NAP_SHARE = 0.005;

/** Starts requests on a schedule, whatever becomes of earlier ones. Each is timed from its planned start. */
export class OpenLoop implements Loop, Paced {
  readonly #pool: Pool;
  readonly #spec: LoadSpec;
  readonly #schedule: Schedule;
  readonly #growth: Growth;
  readonly #pacer: Pacer;
  /** Connections with room, longest idle first. */
  readonly #free: Connection[] = [];
  #events = 0;
  #started = false;

  constructor(pool: Pool, spec: LoadSpec, rate: number, start: number) {
    this.#pool = pool;
    this.#spec = spec;
    this.#schedule = new Schedule({ ...spec, rate, start });
    this.#pacer = new Pacer(this, spec.ownCore ?? false);
    this.#growth = new Growth(spec.connections, spec.maxConnections);
  }

  get idleTime(): number {
    return this.#pacer.idleTime;
  }

  exhausted(): boolean {
    return this.#schedule.exhausted;
  }

  offer(connection: Connection, now: number): void {
    this.#events++;
    if (connection.responses > 0) this.#growth.answered(this.#pool.size);
    if (!connection.listed && connection.pending < this.#spec.pipelining) {
      connection.listed = true;
      connection.since = now;
      this.#free.push(connection);
    }
    if (this.#started && this.#sendDue(now) === 0) this.#pacer.unblock();
  }

  withdraw(connection: Connection, now: number, failure?: [FailedOutcome, string]): void {
    const { recorder, size, opening } = this.#pool;
    this.#events++;
    if (connection.responses > 0) this.#growth.answered(size);
    if (connection.listed) this.#free.splice(this.#free.indexOf(connection), 1);
    if (!failure) return;
    const due = this.#schedule.due(now);
    if (size > opening) recorder.counts.connectFailures++;
    else if (due > 0) recorder.fail(...failure, this.#schedule.take(due), now, due);
  }

  tick(now: number): void {
    this.#expire(now);
    this.#growth.tick(this.#schedule.due(now));
    if (this.#started) return;
    this.#started = true;
    this.#pacer.start();
  }

  stop(): void {
    this.#started = false;
    this.#pacer.stop();
  }

  step(now: number): number | undefined {
    const pool = this.#pool;
    const waiting = this.#sendDue(now);
    if (this.#schedule.exhausted) this.#pacer.stop();
    if (waiting === 0) return this.#schedule.nextStart;
    const wanted = Math.ceil(waiting / this.#spec.pipelining);
    while (pool.opening < wanted && this.#growth.allows(pool.size) && pool.canAdd(now)) pool.add([]);
    return undefined;
  }

  tolerableNap(): number {
    const { inFlight, opening, recorder } = this.#pool;
    return inFlight + opening === 0 ? Number.POSITIVE_INFINITY : recorder.quickest * NAP_SHARE;
  }

  activity(): number {
    return this.#events + this.#pool.recorder.counts.bytesReceived;
  }

  /** Returns how many due requests found no room. */
  #sendDue(now: number): number {
    const free = this.#free;
    const { pipelining, timeoutMs } = this.#spec;
    const { recorder } = this.#pool;
    if (now - this.#schedule.nextStart > timeoutMs) this.#expire(now);
    let due = this.#schedule.due(now);
    while (due > 0 && free.length > 0) {
      const fairShare = Math.ceil(due / free.length);
      const connection = (now - (free[0] as Connection).since > STALE_MS ? free.pop() : free.shift()) as Connection;
      const count = Math.min(fairShare, pipelining - connection.pending);
      for (let i = 0; i < count; i++) {
        const planned = this.#schedule.take(1);
        connection.enqueue(planned, now);
        if (planned < recorder.start) continue;
        if (connection.since - planned > LATE_MS) recorder.counts.queued++;
        else if (now - planned > LATE_MS) recorder.counts.late++;
      }
      due -= count;
      connection.listed = connection.pending < pipelining;
      if (connection.listed) free.push(connection);
      this.#pool.send(connection, count, now);
    }
    return due;
  }

  #expire(now: number): void {
    this.#schedule.due(now);
    const overdue = this.#schedule.due(now - this.#spec.timeoutMs);
    if (overdue > 0) this.#pool.recorder.expire(this.#schedule.take(overdue), now, overdue);
  }
}
