import {
  asByteBuffer,
  type Filter,
  type FilterContext,
  filterChain,
  type NextAction,
  TestConnection,
} from 'wireproof/reference';
import { type Fault, patched } from './fault.js';

type Sound = TestConnection<unknown, unknown>;

function queue(name: string, members: (sound: Sound) => Partial<Sound>): Fault {
  return {
    caughtBy: `write-queue/${name}`,
    exports: { TestConnection: patched(TestConnection<unknown, unknown>, members) },
  };
}

/** Puts a filter right above the transport. */
function writing(name: string, handleWrite: (ctx: FilterContext) => NextAction): Fault {
  return {
    caughtBy: `write-queue/${name}`,
    exports: { filterChain: (...filters: Filter[]) => filterChain({ handleWrite }, ...filters) },
  };
}

export const writeQueueFaults: Record<string, Fault> = {
  'small-writes-overtake': queue('order', (sound) => {
    const large: unknown[] = [];
    return {
      send: (message) => (asByteBuffer(message).remaining > 1000 ? void large.push(message) : sound.send(message)),
      unstall(bytes) {
        if (bytes === undefined) for (const message of large.splice(0)) sound.send(message);
        sound.unstall(bytes);
      },
    };
  }),
  'completes-when-queued': queue('completion', (sound) => ({ write: async (message) => sound.send(message) })),
  'a-call-for-each-write': writing('gathering', (ctx) => {
    ctx.cloner = (message) => message;
    return ctx.invoke();
  }),
  'notifies-at-once': queue('can-write', () => ({ notifyCanWrite: async () => {} })),
  'limit-is-advice': queue('refusal', (sound) => ({
    send: (message, options) => sound.send(message, { ...options, ignoreLimit: true }),
  })),
  'reads-on-when-full': queue('pauses-reading', () => ({ pauseReadingWhenFull: false })),
  'limit-is-fixed': queue('lifted-limit', (sound) => ({
    get writeQueueLimit() {
      return sound.writeQueueLimit;
    },
    set writeQueueLimit(_limit) {},
  })),
  'always-clones': writing('cloner', (ctx) => {
    ctx.message = ctx.cloner?.(asByteBuffer(ctx.message)) ?? ctx.message;
    ctx.cloner = undefined;
    return ctx.invoke();
  }),
  'close-drops-the-queue': queue('close-flushes', (sound) => ({
    close() {
      sound.terminate();
      return sound.closed;
    },
  })),
  'writes-fail-twice': writing('close-fails-once', (ctx) => {
    const { completion } = ctx;
    ctx.connection.onClose(() => completion?.(Object.assign(new Error('closed'), { code: 'CONNECTION_CLOSED' })));
    return ctx.invoke();
  }),
};
