import type { FilterContext } from './context.js';
import type { ChainEvent } from './events.js';
import type { AnyFilter, HandlerResult } from './filter.js';
import { retainMessage } from './messages.js';

export type Operation = 'accept' | 'connect' | 'read' | 'write' | 'event' | 'close';
export type Handler = (ctx: FilterContext) => HandlerResult;
export type Handlers = readonly (Handler | undefined)[];
export type Direction = 1 | -1;

function bound(filter: AnyFilter, method: Handler | undefined): Handler | undefined {
  if (method?.constructor.name !== 'AsyncFunction') return method?.bind(filter);
  // The handler will still hold its message after the read buffer has been reused.
  return (ctx) => {
    ctx.message = retainMessage(ctx.message);
    return method.call(filter, ctx);
  };
}

function eventHandler(filter: AnyFilter): Handler | undefined {
  const method = filter.handleEvent;
  return method && ((ctx) => method.call(filter, ctx, ctx.event as ChainEvent));
}

/** A chain's filters at one moment, with their handlers looked up. A change to the chain makes a new layout. */
export class Layout {
  readonly filters: readonly AnyFilter[];
  readonly accept: Handlers;
  readonly connect: Handlers;
  readonly read: Handlers;
  readonly write: Handlers;
  readonly event: Handlers;
  readonly close: Handlers;

  constructor(filters: readonly AnyFilter[]) {
    this.filters = filters;
    this.accept = filters.map((filter) => bound(filter, filter.handleAccept));
    this.connect = filters.map((filter) => bound(filter, filter.handleConnect));
    this.read = filters.map((filter) => bound(filter, filter.handleRead));
    this.write = filters.map((filter) => bound(filter, filter.handleWrite));
    this.event = filters.map(eventHandler);
    this.close = filters.map((filter) => bound(filter, filter.handleClose));
  }

  /** Where a pass that was about to enter `older`'s filter at `index` goes on in this layout. */
  place(older: Layout, index: number, direction: Direction): number {
    for (let below = index; below >= 0; below--) {
      const found = this.filters.indexOf(older.filters[below] as AnyFilter);
      if (found >= 0) return below === index || direction < 0 ? found : found + 1;
    }
    return index;
  }

  /** Likewise for a pass that is leaving that filter. */
  placeAfter(older: Layout, index: number, direction: Direction): number {
    if (older === this) return index + direction;
    const place = this.place(older, index, direction);
    return this.filters[place] === older.filters[index] ? place + direction : place;
  }
}
