import { Recorder } from '../counting/recorder.js';
import type { FailedOutcome } from '../counting/tally.js';
import type { LoadSpec } from '../spec.js';
import { Connection, type ConnectionOwner, type Loss, TIMED_OUT } from './connection.js';
import type { Protocol } from './driver.js';
import { ReuseProbe } from './reuse-probe.js';
import { connectFailure, type Dialer, MAX_CONNECTING, setupMistake } from './sockets.js';

/** A failed connection is tried again after this long, so that a dead port is not hammered. */
const RETRY_MS = 10;

/** Decides when requests are sent. */
export interface Loop {
  /** Milliseconds spent only waiting for a planned start. */
  readonly idleTime: number;
  /** True once it has nothing more to send. */
  exhausted(now: number): boolean;
  /** The connection has room for a request. */
  offer(connection: Connection, now: number): void;
  /** The connection is gone. `failure` is set when it never opened. */
  withdraw(connection: Connection, now: number, failure?: [FailedOutcome, string]): void;
  /** Called at the start and then many times a second. */
  tick(now: number): void;
  stop(): void;
}

const NEVER = Number.MAX_SAFE_INTEGER;

/** The connections of one round. It settles the requests of those that are lost, each in exactly one outcome. */
export class Pool implements ConnectionOwner {
  /** Until the round starts, one whose window never comes. */
  recorder = new Recorder({ start: NEVER, end: NEVER, openLoop: false, idleTime: () => 0, emit: () => {} });
  readonly timeoutMs: number;
  opening = 0;
  inFlight = 0;
  readonly #spec: LoadSpec;
  readonly #dialer: Dialer;
  readonly #protocol: Protocol;
  readonly #connections = new Set<Connection>();
  readonly #probe = new ReuseProbe({
    resend: (startTimes) => this.add(startTimes),
    countAsReset: (startTimes, now) => this.#fail('reset', 'the connection closed with no response', startTimes, now),
    release: (connection, now) => this.answered(connection, now),
  });
  #loop: Loop | undefined;
  #retryAt = 0;
  #lastFailure = '';
  #onSettled: (() => void) | undefined;

  constructor(spec: LoadSpec, dialer: Dialer, protocol: Protocol) {
    this.#spec = spec;
    this.#dialer = dialer;
    this.#protocol = protocol;
    this.timeoutMs = spec.timeoutMs;
  }

  get size(): number {
    return this.#connections.size;
  }

  get drained(): boolean {
    return !this.#probe.probing && [...this.#connections].every((each) => each.pending + each.carried.length === 0);
  }

  /** Opens the connections before the clock starts. Those that fail are left for the round to count. */
  async prepare(): Promise<void> {
    const deadline = performance.now() + this.timeoutMs;
    // The first goes alone: it finds the address, and any mistake in the set-up.
    for (let opened = 0, batch = 1; opened < this.#spec.connections; opened += batch, batch = MAX_CONNECTING) {
      for (let i = Math.min(batch, this.#spec.connections - opened); i > 0; i--) this.add([]);
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, Math.max(0, deadline - performance.now()));
        this.#onSettled = () => {
          clearTimeout(timer);
          resolve();
        };
      });
      this.#onSettled = undefined;
      const mistake = setupMistake(this.#lastFailure, this.#spec.endpoint);
      if (mistake) throw mistake;
      if (this.#lastFailure !== '' || this.opening > 0) return;
    }
  }

  start(recorder: Recorder, loop: Loop, now: number): void {
    this.recorder = recorder;
    this.#loop = loop;
    for (const connection of [...this.#connections]) if (connection.state === 'open') loop.offer(connection, now);
  }

  canAdd(now: number): boolean {
    return now >= this.#retryAt && this.opening < MAX_CONNECTING;
  }

  /** Opens a connection, which first sends the requests with these start times. */
  add(carried: number[]): void {
    this.opening++;
    this.#connections.add(new Connection(this, this.#dialer, this.#protocol, this.#spec.pipelining, carried));
  }

  /** Writes the requests that were last enqueued on the connection. */
  send(connection: Connection, count: number, now: number): void {
    if (this.recorder.measuring(now)) this.recorder.counts.sent += count;
    connection.send(count, now);
  }

  opened(connection: Connection, now: number): void {
    if (--this.opening === 0) this.#onSettled?.();
    const carried = connection.carried.splice(0);
    for (const startedAt of carried) connection.enqueue(startedAt, now);
    if (carried.length > 0) connection.send(carried.length, now);
    this.#loop?.offer(connection, now);
  }

  answered(connection: Connection, now: number): void {
    if (this.#probe.singleUse) {
      this.recorder.counts.silentCloses++;
      connection.retire();
    } else if (!this.#probe.holds(connection, now)) {
      this.#loop?.offer(connection, now);
    }
  }

  lost(connection: Connection, loss: Loss, unanswered: number[], now: number): void {
    this.#connections.delete(connection);
    if (loss.kind === 'unopened') {
      const failure = connectFailure(loss.code);
      this.#lastFailure = loss.code;
      this.#retryAt = now + RETRY_MS;
      this.#fail(...failure, unanswered, now);
      if (--this.opening === 0) this.#onSettled?.();
      this.#loop?.withdraw(connection, now, failure);
      return;
    }
    if (loss.kind === 'retired' && unanswered.length > 0) this.add(unanswered);
    if (loss.kind === 'timeout') this.#fail(...TIMED_OUT, unanswered, now);
    if (loss.kind === 'unparsable') {
      this.#fail('unparsable', loss.detail, unanswered.slice(0, 1), now);
      this.#fail('reset', 'pipelined behind an unparsable response', unanswered.slice(1), now);
    }
    if (loss.kind === 'closed' && !this.#probe.takes(connection, unanswered, now)) {
      this.#fail('reset', loss.detail, unanswered, now);
    }
    this.#loop?.withdraw(connection, now);
  }

  /** Gives up on whatever has waited since before the deadline. */
  expireBefore(deadline: number, now: number): void {
    for (const connection of [...this.#connections]) connection.expireBefore(deadline);
    this.#probe.tick(now, deadline);
  }

  close(): void {
    this.#loop = undefined;
    for (const connection of this.#connections) connection.close();
  }

  #fail(outcome: FailedOutcome, detail: string, startTimes: readonly number[], now: number): void {
    for (const startedAt of startTimes) this.recorder.fail(outcome, detail, startedAt, now);
  }
}
