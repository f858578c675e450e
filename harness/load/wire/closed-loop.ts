import type { LoadSpec } from '../spec.js';
import type { Connection } from './connection.js';
import type { Loop, Pool } from './pool.js';

/** Keeps every connection full: each response is followed at once by the next request. */
export class ClosedLoop implements Loop {
  readonly idleTime = 0;
  readonly #pool: Pool;
  readonly #connections: number;
  readonly #depth: number;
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

  offer(connection: Connection, now: number): void {
    const count = this.#claim(this.#depth - connection.pending, now);
    if (count === 0) return;
    for (let i = 0; i < count; i++) connection.enqueue(now, now);
    this.#pool.send(connection, count, now);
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

  #claim(wanted: number, now: number): number {
    if (now >= this.#end) return 0;
    if (this.#allowance === undefined) return wanted;
    const granted = Math.min(wanted, this.#allowance);
    this.#allowance -= granted;
    return granted;
  }
}
