import type { ByteBuffer } from '../buffer/index.js';
import {
  type AnyConnection,
  Attribute,
  type ChainEvent,
  END_OF_INPUT,
  type Filter,
  type FilterContext,
  type NextAction,
  SHUTDOWN,
  TimeoutError,
} from '../chain/index.js';
import { REGARDLESS } from '../chain/writing.js';
import { limitOption } from '../limits.js';
import type { Timer } from '../reactor/index.js';
import { READ_BYTES } from '../transport/channel-bytes.js';
import { relayDirectly } from '../transport/direct-transfer.js';

export interface RelayOptions {
  /** Cuts a tunnel, or a proxied event stream or gRPC call, that has carried nothing for this long. Default 1 hour. */
  readonly tunnelIdleTimeoutMs?: number | undefined;
}

interface Side {
  readonly peer: AnyConnection;
  readonly timer: Timer;
  readonly idleTimeoutMs: number;
  inputEnded: boolean;
}

const SIDE = new Attribute<Side>('relay side');

export function tunnelIdleTimeout(options: RelayOptions): number {
  return limitOption('tunnelIdleTimeoutMs', options.tunnelIdleTimeoutMs, 3_600_000);
}

/** A tunnel is not idle while either peer is still reading what it was sent. */
function idleTimer(one: AnyConnection, other: AnyConnection, limitMs: number): Timer {
  let undelivered = 0;
  const timer = one.reactor.schedule(limitMs, () => {
    timer.expireIn(limitMs);
    const { deadline } = timer;
    one.countUndelivered((forOne) =>
      other.countUndelivered((forOther) => {
        if (timer.deadline === deadline && forOne + forOther === undelivered)
          one.reset(new TimeoutError('traffic', limitMs, 'tunnelIdleTimeoutMs'));
        undelivered = forOne + forOther;
      }),
    );
  });
  return timer;
}

/** Joins two connections, each of which has, or is about to have, `relayFilter` at the top of its chain. */
export function join(one: AnyConnection, other: AnyConnection, idleTimeoutMs: number): void {
  const timer = idleTimer(one, other, idleTimeoutMs);
  for (const [connection, peer] of [
    [one, other],
    [other, one],
  ] as const) {
    SIDE.set(connection, { peer, timer, idleTimeoutMs, inputEnded: false });
    // Each direction has its own back-pressure. Tied together, they could deadlock two peers that both send first.
    connection.pauseReadingWhenFull = false;
    connection.onClose(({ graceful, error }) => {
      timer.cancel();
      if (graceful && error === undefined) void peer.close();
      // What came before a reset goes first, and the reset must not arrive as a clean end.
      else
        void peer.flush().then(
          () => peer.reset(),
          () => peer.reset(),
        );
    });
  }
}

/** Passes bytes and half-closes on to the connection that this one is joined with. */
export const relayFilter: Filter = {
  handleRead(ctx: FilterContext<ByteBuffer>): NextAction {
    const { connection } = ctx;
    const { peer, timer, idleTimeoutMs } = SIDE.get(connection) as Side;
    if (timer.active) timer.expireIn(idleTimeoutMs);
    const isBulk = ctx.message.remaining >= READ_BYTES;
    peer.send(ctx.message, REGARDLESS);
    if (isBulk) relayDirectly(connection, peer, [relayFilter]);
    if (!peer.canWrite) {
      connection.pauseReading();
      peer.whenWritable(() => connection.resumeReading());
    }
    return ctx.stop();
  },

  handleEvent(ctx: FilterContext, event: ChainEvent): NextAction {
    const side = SIDE.get(ctx.connection);
    // A tunnel cannot know where a message ends. It runs until its peers finish, or the grace period does.
    if (event === SHUTDOWN) return ctx.stop();
    if (event !== END_OF_INPUT || side === undefined) return ctx.invoke();
    side.inputEnded = true;
    side.peer.end();
    if (SIDE.get(side.peer)?.inputEnded) void ctx.connection.close();
    return ctx.stop();
  },
};
