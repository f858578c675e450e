import type { NextAction } from './actions.js';
import type { FilterContext } from './context.js';
import type { ChainEvent } from './events.js';
import type { FilterChain } from './filter-chain.js';

/** A promise suspends the pass until it settles. */
export type HandlerResult = NextAction | Promise<NextAction>;

/** Marks a filter that leaves the type of messages as it is. */
export interface Unchanged {
  readonly unchanged: unique symbol;
}

/**
 * One step of a chain. Every handler is optional: a missing one passes the work on. A filter serves many
 * connections, so it keeps what it knows of each in an `Attribute`.
 *
 * `Read` is the type of message that it hands upwards, and `Write` the type that it takes from above.
 *
 * @example
 * const shout: Filter = {
 *   handleRead(ctx: FilterContext<string>) {
 *     ctx.write(ctx.message.toUpperCase());
 *     return ctx.stop();
 *   },
 * };
 */
export interface Filter<Read = Unchanged, Write = Read> {
  /** Never set: it carries the message types to `filterChain`. A class has to `declare` it, or it counts as unchanged. */
  readonly messageTypes?: { readonly read: Read; readonly write: Write };
  handleAccept?(ctx: FilterContext): HandlerResult;
  handleConnect?(ctx: FilterContext): HandlerResult;
  handleRead?(ctx: FilterContext): HandlerResult;
  handleWrite?(ctx: FilterContext): HandlerResult;
  handleEvent?(ctx: FilterContext, event: ChainEvent): HandlerResult;
  /** Runs once the connection has closed. Invoke the next filter, so that it can clean up too. */
  handleClose?(ctx: FilterContext): HandlerResult;
  /** A filter further along this pass failed. The connection closes afterwards; a last write still goes out. */
  handleError?(ctx: FilterContext, error: Error): void;
  onAdded?(chain: AnyChain): void;
  onRemoved?(chain: AnyChain): void;
  onChainChanged?(chain: AnyChain): void;
}

export type AnyFilter = Filter<unknown, unknown>;
export type AnyChain = FilterChain<unknown, unknown>;
