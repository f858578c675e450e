// Every read that cannot run yet waits in one backlog: unparsed remainders, messages that a filter
// emitted, bytes that arrived meanwhile, resumed passes and the end of input. What is further along
// the chain came from earlier bytes, so the backlog is sorted by filter and the furthest runs first.

import { UsageError } from '../errors.js';
import { closeBatch, openBatch } from '../reactor/batch.js';
import { INVOKE, type NextAction } from './actions.js';
import { Context } from './context.js';
import { KeptChunks } from './kept-chunks.js';
import type { LaneOwner, Pass, ReadLane } from './lane.js';
import { PAST_ALL_FILTERS } from './layout.js';
import { dropMessage, retainMessage, weightOf } from './messages.js';
import { completePass, runPass } from './pass.js';
import type { SocketAddress } from './writing.js';

interface Interceptor {
  resolve(message: unknown): void;
  reject(error: Error): void;
}

/** The reads of one connection. */
export class Inbound implements ReadLane {
  readonly #connection: LaneOwner;
  /** The next to run is last. */
  readonly #backlog: Pass[] = [];
  kept: KeptChunks | undefined;
  #suspended: Set<Pass> | undefined;
  /** Their number, less one while a `ctx.read()` waits. */
  #suspensions = 0;
  #draining = false;
  /** No read enters this filter: its accept has not got there yet, or the interceptor takes the message. */
  #barrier = PAST_ALL_FILTERS;
  #acceptBarrier = PAST_ALL_FILTERS;
  #interceptor: Interceptor | undefined;

  constructor(connection: LaneOwner) {
    this.#connection = connection;
  }

  get ready(): boolean {
    return this.#draining || (this.#suspensions <= 0 && this.#backlog.length === 0);
  }

  get finished(): boolean {
    return this.#suspensions <= 0 && this.#backlog.length === 0 && (this.kept?.empty ?? true);
  }

  get waitingBytes(): number {
    return this.#backlog.reduce((sum, ctx) => sum + (ctx.operation === 'read' ? weightOf(ctx.message) : 0), 0);
  }

  read(index: number, message: unknown, address: SocketAddress | undefined): void {
    const connection = this.#connection;
    const ctx = new Context(connection, 'read', this, 1, connection.chain.layout, index, message);
    ctx.address = address;
    this.submit(ctx);
  }

  submit(ctx: Pass): void {
    const nothingAhead = !this.#draining && this.#backlog.length === 0 && this.#mayRun(ctx);
    if (!nothingAhead) this.#insert(ctx, ctx.index);
    this.drain(nothingAhead ? ctx : undefined);
  }

  drain(first?: Pass): void {
    if (this.#draining) return;
    this.#draining = true;
    try {
      // Sending may empty a full queue, or complete a write whose callback resumes a pass: hence the outer loop.
      for (let next = first ?? this.#takeNext(); next !== undefined; next = this.#takeNext()) {
        openBatch();
        try {
          for (; next !== undefined; next = this.#takeNext()) runPass(next);
        } finally {
          closeBatch();
        }
      }
    } finally {
      if (this.#backlog.length > 0) this.#retainBacklog();
      this.#draining = false;
    }
    this.#connection.updateReading();
  }

  barAbove(index: number | undefined): void {
    this.#acceptBarrier = index === undefined ? PAST_ALL_FILTERS : index + 1;
    if (this.#interceptor === undefined) this.#barrier = this.#acceptBarrier;
    this.drain();
  }

  intercept(index: number): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.#connection.closing) return reject(this.#connection.closedError());
      if (this.#interceptor !== undefined)
        throw new UsageError('A ctx.read() is waiting already. Await it before the next.');
      this.#interceptor = { resolve, reject };
      this.#barrier = index;
      this.#suspensions--;
      this.drain();
    });
  }

  dropKept(): void {
    this.kept?.drop();
  }

  close(): void {
    this.dropKept();
    this.#takeInterceptor()?.reject(this.#connection.closedError());
    for (const ctx of this.#backlog.splice(0)) this.#discard(ctx);
    for (const ctx of this.#suspended ?? []) this.#connection.guard(() => completePass(ctx, undefined));
    this.#suspended = undefined;
  }

  admit(ctx: Pass): boolean {
    if (this.#connection.closing) {
      this.#discard(ctx);
      return false;
    }
    if (ctx.index >= this.#barrier) return this.#atBarrier(ctx);
    this.kept?.prepend(ctx);
    return true;
  }

  leave(ctx: Pass, action: NextAction): NextAction {
    if (action.remainder === undefined) {
      this.kept ??= new KeptChunks();
      return this.kept.keep(ctx, action);
    }
    this.#insert(ctx.sibling(action.remainder, ctx.index), ctx.index + 1);
    return INVOKE;
  }

  finish(ctx: Pass): void {
    if (ctx.operation === 'read') this.#connection.onUnhandledMessage(ctx.message);
    else this.#connection.onUnhandledEnd();
  }

  suspend(ctx: Pass): void {
    ctx.message = retainMessage(ctx.message);
    this.#suspensions++;
    if (this.#connection.closing) completePass(ctx, undefined);
    else this.#suspended = (this.#suspended ?? new Set()).add(ctx);
  }

  resume(ctx: Pass, held: boolean): void {
    if (held) this.#suspensions--;
    this.#suspended?.delete(ctx);
    this.#insert(ctx, ctx.index + 1);
    this.drain();
  }

  abandon(ctx: Pass): void {
    this.#suspended?.delete(ctx);
    this.#suspensions--;
    this.drain();
  }

  #retainBacklog(): void {
    for (const ctx of this.#backlog) ctx.message = retainMessage(ctx.message);
  }

  #takeNext(): Pass | undefined {
    const backlog = this.#backlog;
    return backlog.length > 0 && this.#mayRun(backlog[backlog.length - 1] as Pass) ? backlog.pop() : undefined;
  }

  #mayRun(ctx: Pass): boolean {
    if (this.#suspensions > 0 || this.#connection.readingPaused) return false;
    return this.#interceptor !== undefined || ctx.index < this.#barrier;
  }

  /** Queues `ctx` behind every pass at or beyond the filter `behindFrom`. */
  #insert(ctx: Pass, behindFrom: number): void {
    if (this.#connection.closing) {
      this.#discard(ctx);
      return;
    }
    const backlog = this.#backlog;
    let at = backlog.length;
    while (at > 0 && (backlog[at - 1] as Pass).index >= behindFrom) at--;
    if (at === backlog.length) backlog[at] = ctx;
    else backlog.splice(at, 0, ctx);
  }

  #atBarrier(ctx: Pass): boolean {
    const interceptor = this.#takeInterceptor();
    if (interceptor !== undefined && ctx.operation === 'read') {
      this.kept?.prepend(ctx);
      interceptor.resolve(retainMessage(ctx.message));
      completePass(ctx, undefined);
    } else {
      interceptor?.reject(this.#connection.closedError());
      this.#insert(ctx, ctx.index);
    }
    return false;
  }

  #takeInterceptor(): Interceptor | undefined {
    const interceptor = this.#interceptor;
    if (interceptor === undefined) return undefined;
    this.#interceptor = undefined;
    this.#barrier = this.#acceptBarrier;
    this.#suspensions++;
    return interceptor;
  }

  #discard(ctx: Pass): void {
    // A resumed pass's message is its filter's affair: it may have been disposed of already.
    dropMessage(ctx.outcome === undefined ? ctx.message : (ctx.outcome.remainder ?? ctx.outcome.incomplete));
    completePass(ctx, ctx.completion && this.#connection.closedError());
  }
}
