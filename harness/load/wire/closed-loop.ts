import { performance } from 'node:perf_hooks';
import type { LoadSpec } from '../spec.js';
import type { Connection } from './connection.js';
import type { Loop, Pool } from './pool.js';

/** Keeps every connection full: each response is followed at once by the next request. */
export class ClosedLoop implements Loop {
  readonly idleTime = 0;
  readonly #pool: Pool;
  readonly #connections: number;
  readonly #depth: number;
  readonly #offered: Connection[] = [];
  #end: number;
  #allowance: number | undefined;

  constructor(pool: Pool, spec: LoadSpec, end: number) {
    this.#pool = pool;
    this.#connections = spec.connections;
    this.#depth = spec.pipelining;
    this.#end = end;
    this.#allowance = spec.requestLimit;
  }

  exhausted(now: number): boolean {
    return now >= this.#end || this.#allowance === 0;
  }

  /** All the reads of one turn of the event loop, then all the writes: that is faster than alternating them. */
  offer(connection: Connection): void {
    if (this.#offered.push(connection) === 1) setImmediate(this.#fill);
  }

  withdraw(_connection: Connection, now: number): void {
    this.tick(now);
  }

  tick(now: number): void {
    const pool = this.#pool;
    // A request that needs a new connection starts now, so its latency includes the connecting.
    while (pool.size < this.#connections && pool.canAdd(now) && this.#claim(1, now) > 0) pool.add([now]);
  }

  stop(): void {
    this.#end = 0;
  }

  readonly #fill = (): void => {
    for (const connection of this.#offered) {
      if (connection.state !== 'open') continue;
      const now = performance.now();
      const count = this.#claim(this.#depth - connection.pending, now);
      for (let i = 0; i < count; i++) connection.enqueue(now, now);
      if (count > 0) this.#pool.send(connection, count, now);
    }
    this.#offered.length = 0;
  };

  #claim(wanted: number, now: number): number {
    if (now >= this.#end) return 0;
    if (this.#allowance === undefined) return wanted;
    const granted = Math.min(wanted, this.#allowance);
    this.#allowance -= granted;
    return granted;
  }
}
