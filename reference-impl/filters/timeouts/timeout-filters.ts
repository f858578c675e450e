import {
  type AnyConnection,
  Attribute,
  type Filter,
  type FilterContext,
  type NextAction,
  TimeoutError,
} from '../../chain/index.js';
import { limitOption } from '../../chain/settings.js';
import type { Timer } from '../../reactor/index.js';

export interface TimeoutOptions {
  /** A function is asked again at each read and write. `Infinity` spares a connection. */
  readonly timeoutMs: number | ((connection: AnyConnection) => number);
  /** Called just before the connection is closed, in time for a last write. */
  readonly onTimeout?: (connection: AnyConnection) => void;
}

class Watch {
  /** Passes that have not finished. */
  busy = 0;
  readonly timer: Timer;
  readonly #connection: AnyConnection;
  readonly #options: TimeoutOptions;
  readonly #awaited: string;
  #timeoutMs = 0;

  constructor(connection: AnyConnection, options: TimeoutOptions, awaited: string) {
    this.#connection = connection;
    this.#options = options;
    this.#awaited = awaited;
    this.timer = connection.reactor.timer(this);
  }

  restart(): void {
    const { timeoutMs } = this.#options;
    this.#timeoutMs = typeof timeoutMs === 'number' ? timeoutMs : timeoutMs(this.#connection);
    if (this.#connection.isOpen) this.timer.expireIn(this.#timeoutMs);
  }

  expired(): void {
    const connection = this.#connection;
    if (this.busy > 0 || !connection.isOpen) return;
    connection.guard(() => this.#options.onTimeout?.(connection));
    void connection.close(new TimeoutError(this.#awaited, this.#timeoutMs, 'timeoutMs'));
  }
}

function watching(
  options: TimeoutOptions,
  awaited: string,
  onPass: (watch: Watch, ctx: FilterContext) => void,
): Filter {
  if (typeof options.timeoutMs !== 'function') limitOption('timeoutMs', options.timeoutMs ?? Number.NaN, 0);
  const watches = new Attribute<Watch>('timeout');
  const watchOf = ({ connection }: FilterContext): Watch =>
    watches.get(connection) ?? watches.set(connection, new Watch(connection, options, awaited));
  const open = (ctx: FilterContext): NextAction => {
    watchOf(ctx).restart();
    return ctx.invoke();
  };
  const pass = (ctx: FilterContext): NextAction => {
    onPass(watchOf(ctx), ctx);
    return ctx.invoke();
  };
  return {
    handleAccept: open,
    handleConnect: open,
    handleRead: pass,
    handleWrite: pass,
    handleClose(ctx) {
      watches.get(ctx.connection)?.timer.cancel();
      return ctx.invoke();
    },
  };
}

/**
 * Closes a connection that has had nothing to do for a while. It is not idle while a filter above is still at work
 * on a read, or while a write is waiting to be sent.
 *
 * @example
 * filterChain(idleTimeoutFilter({ timeoutMs: 30_000 }), echoFilter());
 */
export function idleTimeoutFilter(options: TimeoutOptions): Filter {
  return watching(options, 'an idle connection to be used', (watch, ctx) => {
    const { completion } = ctx;
    watch.busy++;
    ctx.completion = (error) => {
      if (--watch.busy === 0) watch.restart();
      completion?.(error);
    };
  });
}

/** Closes a connection on which no read or write has begun for a while, even if a filter is still at work. */
export function activityCheckFilter(options: TimeoutOptions): Filter {
  return watching(options, 'a read or a write', (watch) => watch.restart());
}

/** Closes a connection on which nothing at all is read or written soon after it opens. */
export function silentConnectionFilter(options: TimeoutOptions): Filter {
  return watching(options, 'the first message', (watch) => watch.timer.cancel());
}
