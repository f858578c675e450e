import { performance } from 'node:perf_hooks';
import type { Label } from '../counting/recorder.js';
import type { LoadSpec } from '../spec.js';
import type { Dialer } from './dialer.js';
import type { LoadConnection } from './load-connection.js';
import type { Loop, Pool } from './pool.js';
import type { Script } from './script.js';

/** Starts in a row that may fail before they are sent. The next tick tries again. */
const MOST_FALSE_STARTS = 100;

/** Keeps every connection full: each response is followed at once by the next request. In flows, each request in flight is a user's. */
export class ClosedLoop implements Loop {
  readonly idleTime = 0;
  readonly #pool: Pool;
  readonly #dialer: Dialer;
  readonly #script: Script;
  readonly #connections: number;
  readonly #mostUsers: number;
  /** The first `#offeredCount` wait to be filled. Emptying the array each time would call into V8's runtime. */
  readonly #offered: LoadConnection[] = [];
  #offeredCount = 0;
  /** Connections with room for which there was nothing to send, as while users pause. */
  readonly #idle: LoadConnection[] = [];
  #allowance: number;

  constructor(pool: Pool, dialer: Dialer, spec: LoadSpec) {
    this.#dialer = dialer;
    this.#pool = pool;
    this.#script = pool.script;
    this.#connections = spec.connections;
    this.#mostUsers = spec.connections * spec.pipelining;
    this.#allowance = spec.requestLimit ?? Number.POSITIVE_INFINITY;
  }

  exhausted(now: number): boolean {
    return now >= this.#pool.recorder.end || this.#allowance === 0 || this.#script.spent;
  }

  /** All the reads that are ready, then all the writes: that is faster than alternating them. */
  offer(connection: LoadConnection): void {
    this.#offered[this.#offeredCount++] = connection;
    if (this.#offeredCount === 1) this.#dialer.afterReads(this.#fillOffered);
  }

  withdraw(connection: LoadConnection, now: number): void {
    if (connection.listed) this.#idle.splice(this.#idle.indexOf(connection), 1);
    this.tick(now);
  }

  wake(now: number): void {
    this.tick(now);
  }

  tick(now: number): void {
    const pool = this.#pool;
    for (let connection = this.#idle.pop(); connection; connection = this.#idle.pop()) {
      connection.listed = false;
      if (!this.#fill(connection, now)) return;
    }
    // A request that needs a new connection starts now, so its latency includes the connecting.
    while (pool.size < this.#connections && pool.canAdd(now)) {
      const request = pool.toResend.length > 0 ? undefined : this.#next(now);
      const carried = request ? [{ request, startedAt: now }] : pool.toResend.take(1);
      if (carried.length === 0) return;
      pool.add(carried);
    }
  }

  stop(): void {
    this.#allowance = 0;
  }

  readonly #fillOffered = (): void => {
    for (let at = 0; at < this.#offeredCount; at++) {
      const connection = this.#offered[at] as LoadConnection;
      if (connection.state === 'open') this.#fill(connection, performance.now());
    }
    this.#offeredCount = 0;
  };

  /** False if there was too little to send. */
  #fill(connection: LoadConnection, now: number): boolean {
    if (this.#pool.toResend.length > 0) this.#pool.resend(connection, now);
    let count = 0;
    for (; connection.pending < connection.depth; count++) {
      const request = this.#next(now);
      if (!request) break;
      connection.enqueue(request, now, now);
    }
    if (count > 0) this.#pool.send(connection, count, now);
    if (connection.pending >= connection.depth) return true;
    if (!connection.listed) this.#idle.push(connection);
    connection.listed = true;
    return false;
  }

  #next(now: number): Label | undefined {
    const script = this.#script;
    if (script.followUps.length > 0) return script.followUps.shift()?.request;
    // What a draining connection still has is part of the load, which its replacement must not raise.
    const { draining, inFlight, opening } = this.#pool;
    if (draining > 0 && inFlight + opening >= this.#mostUsers) return undefined;
    for (let tries = 0; tries < MOST_FALSE_STARTS; tries++) {
      if (this.exhausted(now) || script.users >= this.#mostUsers) return undefined;
      if (now >= this.#pool.recorder.start) this.#allowance--;
      const request = script.begin(now, now);
      if (request) return request;
    }
    return undefined;
  }
}
