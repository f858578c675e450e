import { ByteBuffer, type MemoryManager } from '../buffer/index.js';
import { toError, UsageError } from '../errors.js';
import { type Appender, action, INVOKE, type NextAction, RERUN, STOP, SUSPEND } from './actions.js';
import type { AttributeHolder } from './attribute.js';
import type { AnyConnection } from './connection.js';
import { type ChainEvent, END_OF_INPUT, FLUSH } from './events.js';
import type { AnyChain, AnyFilter } from './filter.js';
import type { KeptChunks } from './kept-chunks.js';
import type { Direction, Handlers, Layout, Operation } from './layout.js';
import { retainMessage } from './messages.js';
import { notifications } from './notifications.js';
import { failPass, type Lane, resumePass, runPass } from './pass.js';
import { settled } from './writing.js';

export interface SocketAddress {
  readonly host: string;
  readonly port: number;
}

/** Called exactly once: with no error when the system has taken the bytes. */
export type Completion = (error?: Error) => void;

export interface WriteOptions {
  /** Also receives the error that would otherwise be thrown for a full queue. */
  readonly completion?: Completion | undefined;
  /** Called only if the message has to wait. Returns a copy, after which the original is the writer's to reuse. */
  readonly cloner?: ((message: ByteBuffer) => ByteBuffer) | undefined;
  /** The receiver of a datagram. The default is the sender of the one being read. */
  readonly address?: SocketAddress | undefined;
  /** Writes even to a full queue. For the bounded tail of something already begun. */
  readonly ignoreLimit?: boolean | undefined;
}

/** `detached` is a copy, or the original of a fork: it belongs to its holder, and nothing waits for it. */
export type ContextState = 'running' | 'suspended' | 'detached' | 'done';

type CompletionListener = (ctx: FilterContext) => void;
type CopyListener = (original: FilterContext, copy: FilterContext) => void;

/** What few passes need, kept apart so that the usual context stays small. */
interface Extras extends AttributeHolder {
  completionListeners: CompletionListener[];
  copyListeners: CopyListener[];
  closeable: { close(error: Error): unknown } | undefined;
}

/** One pass over a chain: its message, where it has got to, and the ways to go on. */
export class FilterContext<Message = unknown> {
  declare readonly connection: AnyConnection;
  declare readonly operation: Operation;
  /** Set it to hand the next filter something else. A borrowed buffer must be retained to outlive the handler. */
  declare message: Message;
  declare event: ChainEvent | undefined;
  /** For datagrams: the sender on a read, the receiver on a write. */
  declare address: SocketAddress | undefined;
  /** Called when the pass ends. A filter that finishes a write later takes it, and sets this to undefined. */
  declare completion: Completion | undefined;
  declare cloner: WriteOptions['cloner'];
  declare state: ContextState;
  /** @internal */ declare readonly lane: Lane;
  /** @internal */ declare readonly direction: Direction;
  /** @internal */ declare layout: Layout;
  /** @internal */ declare handlers: Handlers;
  /** @internal */ declare index: number;
  /** @internal The action given to `resume`, until the pass can act on it. */
  declare outcome: NextAction | undefined;
  /** @internal */ declare extras: Extras | undefined;

  /** @internal */
  constructor(
    connection: AnyConnection,
    operation: Operation,
    lane: Lane,
    direction: Direction,
    layout: Layout,
    index: number,
    message: Message,
  ) {
    this.connection = connection;
    this.operation = operation;
    this.message = message;
    this.event = undefined;
    this.address = undefined;
    this.completion = undefined;
    this.cloner = undefined;
    this.state = 'running';
    this.lane = lane;
    this.direction = direction;
    this.layout = layout;
    this.handlers = operation === 'read' ? layout.read : operation === 'write' ? layout.write : layout[operation];
    this.index = index;
    this.outcome = undefined;
    this.extras = undefined;
  }

  get chain(): AnyChain {
    return this.connection.chain;
  }

  get filter(): AnyFilter | undefined {
    return this.layout.filters[this.index];
  }

  get memory(): MemoryManager {
    return this.connection.memory;
  }

  /** The chunk that this filter has left incomplete, in this pass's direction. Worth a look at the end of input. */
  get incomplete(): unknown {
    return this.#kept?.peek(this.filter);
  }

  /** Holds the attributes that last for this pass only. */
  get attributes(): AttributeHolder {
    return this.#extras;
  }

  /** What an error in this pass closes. The connection, unless a filter names something smaller. */
  get closeable(): { close(error: Error): unknown } {
    return this.extras?.closeable ?? this.connection;
  }

  set closeable(closeable: { close(error: Error): unknown }) {
    this.#extras.closeable = closeable;
  }

  /** Takes that chunk back, for example to write it on `FLUSH` or `END_OF_OUTPUT`. */
  takeIncomplete(): unknown {
    return this.#kept?.take(this.filter);
  }

  /** Runs the next filter. With a `remainder`, this filter then runs again on it. An empty buffer counts as none. */
  invoke(remainder?: unknown): NextAction {
    return isNothing(remainder) ? INVOKE : action('invoke', remainder);
  }

  /** Runs the next filter, and keeps `incomplete` to put before this filter's next message. */
  invokeKeeping<Chunk>(incomplete: Chunk, appender?: Appender<Chunk>): NextAction {
    return isNothing(incomplete) ? INVOKE : action('invoke', undefined, incomplete, appender);
  }

  /** Ends the pass. `incomplete` is kept as by `invokeKeeping`; only buffers and strings need no `appender`. */
  stop<Chunk>(incomplete?: Chunk, appender?: Appender<Chunk>): NextAction {
    return isNothing(incomplete) ? STOP : action('stop', undefined, incomplete, appender);
  }

  /** Halts the pass until `resume`. Later messages wait behind it, so their order is kept. */
  suspend(): NextAction {
    return SUSPEND;
  }

  rerun(): NextAction {
    return RERUN;
  }

  /** Detaches this context for its holder. A copy carries on as if this filter had returned `next`. */
  fork(next: NextAction = RERUN): NextAction {
    return action('fork', undefined, undefined, undefined, next);
  }

  /** Goes on as if the filter had returned `next`. With no argument the filter runs again. */
  resume(next: NextAction = RERUN): void {
    resumePass(this, next);
  }

  resumeNext(): void {
    resumePass(this, INVOKE);
  }

  /** Acts as if this filter had thrown `error`. */
  fail(error: unknown): void {
    failPass(this, toError(error));
  }

  /**
   * Writes through the filters below this one.
   * @throws WriteQueueFullError when the connection cannot write.
   */
  write(message: unknown, options?: WriteOptions): void {
    // Within a write or a downward event, the queue has already admitted what this is a part of.
    const admitted = this.direction < 0 || options?.ignoreLimit;
    if (!admitted && !this.connection.admitWrite(message, options)) return;
    this.connection.outbound.write(this.#next(-1), message, options, this.address);
  }

  /** Resolves when all that was written so far has gone to the system. */
  flush(): Promise<void> {
    return settled((completion) => this.notifyDownstream(FLUSH, completion));
  }

  /** In an `async` read handler: waits for the next message that reaches this filter. */
  read<Next = Message>(): Promise<Next> {
    if (this.operation !== 'read') throw new UsageError('ctx.read() works only within handleRead.');
    return this.connection.inbound.intercept(this.index) as Promise<Next>;
  }

  /** Hands a message to the filter above, in order with the connection's other reads. Use it on a `copy()`. */
  emit(message: unknown): void {
    this.connection.inbound.read(this.#next(1), message, this.address);
  }

  notifyUpstream(event: ChainEvent, completion?: Completion): void {
    const inOrder = event === END_OF_INPUT;
    if (inOrder) this.connection.notePeerEnded();
    const ctx = this.#eventPass(event, inOrder ? this.connection.inbound : notifications, 1, completion);
    if (inOrder) this.connection.inbound.submit(ctx);
    else runPass(ctx);
  }

  notifyDownstream(event: ChainEvent, completion?: Completion): void {
    runPass(this.#eventPass(event, this.connection.outbound, -1, completion));
  }

  /** A detached context that stays at this filter, for writing and emitting after the handler has returned. */
  copy(): FilterContext<Message> {
    const copy = this.sibling(retainMessage(this.message), this.index);
    copy.state = 'detached';
    if (this.extras !== undefined) {
      copy.#extras.attributeSlots = this.extras.attributeSlots?.slice();
      copy.#extras.closeable = this.extras.closeable;
      for (const listener of this.extras.copyListeners) listener(this, copy);
    }
    return copy;
  }

  /** Calls `listener` when this pass ends, however it ends. Returns a function that removes it. */
  onComplete(listener: CompletionListener): () => void {
    return listen(this.#extras.completionListeners, listener);
  }

  onCopy(listener: CopyListener): () => void {
    return listen(this.#extras.copyListeners, listener);
  }

  /** @internal A `copy` that holds on to no message. */
  port(): FilterContext {
    const port = this.sibling<unknown>(undefined, this.index);
    port.state = 'detached';
    return port;
  }

  /** @internal A new pass of the same kind. */
  sibling<Other>(message: Other, index: number): FilterContext<Other> {
    const ctx = new FilterContext(
      this.connection,
      this.operation,
      this.lane,
      this.direction,
      this.layout,
      index,
      message,
    );
    ctx.event = this.event;
    ctx.address = this.address;
    return ctx;
  }

  get #kept(): KeptChunks | undefined {
    return (this.direction > 0 ? this.connection.inbound : this.connection.outbound).kept;
  }

  get #extras(): Extras {
    this.extras ??= { attributeSlots: undefined, completionListeners: [], copyListeners: [], closeable: undefined };
    return this.extras;
  }

  #next(direction: Direction): number {
    return this.connection.chain.layout.placeAfter(this.layout, this.index, direction);
  }

  #eventPass(event: ChainEvent, lane: Lane, direction: Direction, completion?: Completion): FilterContext {
    const { connection } = this;
    const ctx = new FilterContext(
      connection,
      'event',
      lane,
      direction,
      connection.chain.layout,
      this.#next(direction),
      undefined,
    );
    ctx.event = event;
    ctx.completion = completion;
    return ctx;
  }
}

function isNothing(chunk: unknown): boolean {
  return chunk === undefined || chunk === '' || (chunk instanceof ByteBuffer && !chunk.hasRemaining);
}

function listen<Listener>(listeners: Listener[], listener: Listener): () => void {
  listeners.push(listener);
  return () => {
    if (listeners.includes(listener)) listeners.splice(listeners.indexOf(listener), 1);
  };
}
