// Joins a connection's parts: its two lanes, its write budget, its inbox and its close sequence.
// The class has no #private member. One would make its type nominal, and `ctx.connection`, which is a
// `ConnectionContract`, could then not be passed as a `Connection`.
import type { ByteBuffer, MemoryManager } from '../buffer/index.js';
import { toError } from '../errors.js';
import type { Reactor } from '../reactor/index.js';
import { CloseSequence } from './close-sequence.js';
import { Context } from './context.js';
import type {
  AnyChain,
  CloseReason,
  ConnectionContract,
  ConnectionSettings,
  FilterContext,
  Operation,
} from './contracts.js';
import { ConnectionClosedError } from './errors.js';
import { type ChainEvent, FLUSH } from './events.js';
import { Inbound } from './inbound.js';
import { Inbox } from './inbox.js';
import type { LaneOwner } from './lane.js';
import { type Bytes, dropMessage } from './messages.js';
import { notifications } from './notifications.js';
import { Outbound } from './outbound.js';
import { runPass } from './pass.js';
import { NOTHING_HELD, SLOW_READ_BYTES, type SystemQueues } from './system-queues.js';
import { WriteBudget } from './write-budget.js';
import { type Completion, type SocketAddress, settled, type WriteOptions } from './writing.js';

/**
 * A connection, whatever the types of its messages. In the package's declarations, which leave the internal members
 * out, that is the class, so that `instanceof Connection` narrows it.
 */
export type AnyConnection =
  ConnectionContract extends Connection<unknown, unknown> ? Connection<unknown, unknown> : ConnectionContract;

/** One peer, served by a filter chain. The transports supply the channel underneath. */
export abstract class Connection<Read = ByteBuffer, Write = Bytes> implements ConnectionContract {
  chain: AnyChain;
  readonly settings: ConnectionSettings;
  closeReason: CloseReason | undefined = undefined;
  requestedHost: string | undefined = undefined;
  bytesRead = 0;
  bytesWritten = 0;
  pauseReadingWhenFull = true;
  /** @internal */ attributeSlots: unknown[] | undefined = undefined;
  /** @internal */ readonly inbound: Inbound = new Inbound(this);
  /** @internal */ readonly outbound: Outbound = new Outbound(this);
  /** @internal */ readonly writeBudget: WriteBudget;
  /** @internal */ closing = false;
  /** @internal */ closeListeners: Set<(reason: CloseReason) => void> | undefined;
  /** @internal */ private closeSequence: CloseSequence | undefined;
  /** @internal */ private readPauses = 0;
  /** @internal Whether messages that come out of the top of the chain wait for `read()`. */
  private keepsUnread = false;
  /** @internal */ private unreadInbox: Inbox | undefined;

  /** @internal */
  constructor(chain: AnyChain, settings: ConnectionSettings) {
    this.chain = chain;
    this.settings = settings;
    this.writeBudget = new WriteBudget(this, settings.writeQueueLimit);
  }

  abstract get localAddress(): SocketAddress | undefined;
  abstract get remoteAddress(): SocketAddress | undefined;
  /** @internal */ abstract transmit(ctx: FilterContext): void;
  /** @internal */ abstract flushOutput(ctx: FilterContext): void;
  /** @internal */ abstract shutDownOutput(): void;
  /** @internal */ abstract closeWhenSent(): void;
  /** @internal */ abstract release(reset: boolean): void;
  /** @internal */ protected abstract get unsentBytes(): number;
  /** @internal */ protected abstract setReading(reading: boolean): void;

  get reactor(): Reactor {
    return this.settings.reactor;
  }

  get memory(): MemoryManager {
    return this.settings.memory;
  }

  get isOpen(): boolean {
    return !this.closing;
  }

  get queuedBytes(): number {
    return this.unsentBytes + this.writeBudget.reserved;
  }

  get writeQueueLimit(): number {
    return this.writeBudget.limit;
  }

  set writeQueueLimit(limit: number) {
    this.writeBudget.limit = limit;
    this.writeBudget.recount();
  }

  get canWrite(): boolean {
    return this.writeBudget.available;
  }

  get readingPaused(): boolean {
    if (this.readPauses > 0 || this.unreadInbox?.full) return true;
    // A client that waits to read must not be kept from it, or it would deadlock with a peer that echoes.
    return this.writeBudget.full && this.pauseReadingWhenFull && !this.awaitsRead;
  }

  /** @internal */
  protected get awaitsRead(): boolean {
    return this.unreadInbox?.awaited ?? false;
  }

  /** @internal */
  get unreadAtShutdown(): number {
    return 0;
  }

  get closed(): Promise<CloseReason> {
    return new Promise((resolve) => this.onClose(resolve));
  }

  write(message: Write, options?: Omit<WriteOptions, 'completion'>): Promise<void> {
    return settled((completion) => this.send(message, { ...options, completion }));
  }

  send(message: Write, options?: WriteOptions): void {
    if (this.admitWrite(message, options))
      this.outbound.write(this.chain.filters.length - 1, message, options, undefined);
  }

  read(): Promise<Read> {
    this.keepsUnread = true;
    const message = this.openInbox().take();
    this.inbound.drain();
    return message as Promise<Read>;
  }

  flush(): Promise<void> {
    return settled((completion) => this.notifyDownstream(FLUSH, completion));
  }

  notifyCanWrite(): Promise<void> {
    return settled((completion) => this.whenWritable(completion));
  }

  whenWritable(listener: Completion): void {
    this.writeBudget.whenAvailable(listener);
  }

  reserve(bytes: number): void {
    this.writeBudget.reserved += bytes;
    this.writeBudget.recount();
  }

  unreserve(bytes: number): void {
    this.reserve(-bytes);
  }

  pauseReading(): void {
    this.readPauses++;
    this.updateReading();
  }

  resumeReading(): void {
    if (this.readPauses > 0 && --this.readPauses === 0) this.inbound.drain();
  }

  notifyUpstream(event: ChainEvent, completion?: Completion): void {
    notification(this, 'event', 0).notifyUpstream(event, completion);
  }

  notifyDownstream(event: ChainEvent, completion?: Completion): void {
    notification(this, 'event', this.chain.filters.length).notifyDownstream(event, completion);
  }

  onClose(listener: (reason: CloseReason) => void): () => void {
    if (this.closeReason !== undefined) listener(this.closeReason);
    else this.closeListeners = (this.closeListeners ?? new Set()).add(listener);
    return () => this.closeListeners?.delete(listener);
  }

  end(): void {
    this.useCloseSequence().halfClose();
  }

  close(error?: Error): Promise<CloseReason> {
    this.useCloseSequence().closeGracefully(error);
    return this.closed;
  }

  terminate(error?: Error): void {
    this.finishClose('local', false, error, false);
  }

  reset(error?: Error): void {
    this.finishClose('local', false, error, true);
  }

  /** @internal Runs the accept or connect pass, then starts to read. */
  open(operation: 'accept' | 'connect', completion?: Completion): void {
    this.keepsUnread ||= operation === 'connect';
    for (const probe of this.settings.probes) probe[operation === 'accept' ? 'onAccept' : 'onConnect']?.(this);
    const ctx = notification(this, operation, 0);
    ctx.completion = completion;
    runPass(ctx);
    this.updateReading();
  }

  /** @internal Runs the connect pass. `settle` hears when it is through, or that the connection closed first. */
  openConnected(settle: Completion): void {
    const stopWatching = this.onClose(({ error }) => settle(error ?? this.closedError()));
    this.open('connect', (error) => {
      stopWatching();
      settle(error);
    });
  }

  /** @internal */
  openFrom(index: number, operation: 'accept' | 'connect' | 'close'): void {
    runPass(notification(this, operation, index));
  }

  /** @internal */
  askSystem(report: (queues: SystemQueues) => void): void {
    report(NOTHING_HELD);
  }

  /** @internal */
  countUndelivered(report: (bytes: number) => void): void {
    if (this.bytesWritten < SLOW_READ_BYTES) report(this.queuedBytes);
    else this.askSystem(({ unread }) => report(this.queuedBytes + unread));
  }

  /** @internal */
  retryOutput(): void {}

  /** @internal */
  admitWrite(message: unknown, options: WriteOptions | undefined): boolean {
    return this.writeBudget.admit(message, options);
  }

  /** @internal */
  onReceived(bytes: number): void {
    this.bytesRead += bytes;
    const { probes } = this.settings;
    for (let at = 0; at < probes.length; at++) probes[at]?.onRead?.(this, bytes);
  }

  /** @internal */
  onSent(bytes: number): void {
    this.bytesWritten += bytes;
    const { probes } = this.settings;
    for (let at = 0; at < probes.length; at++) probes[at]?.onWrite?.(this, bytes);
  }

  /** @internal */
  queueChanged(): void {
    this.writeBudget.recount();
  }

  /** @internal */
  updateReading(): void {
    this.setReading(this.closing || (this.inbound.ready && !this.readingPaused));
  }

  /** @internal */
  onUnhandledMessage(message: unknown): void {
    if (this.keepsUnread) this.openInbox().put(message);
    else dropMessage(message);
  }

  /** @internal */
  onUnhandledEnd(): void {
    this.useCloseSequence().onEndOfInput();
  }

  /** @internal */
  endInbox(): void {
    this.openInbox().end(() => this.closedError());
  }

  /** @internal */
  fail(error: Error): void {
    this.settings.onError(error, this);
    void this.close(error);
  }

  /** @internal */
  guard(callback: () => void): void {
    try {
      callback();
    } catch (error) {
      this.fail(toError(error));
    }
  }

  /** @internal */
  closedError(): Error {
    return new ConnectionClosedError(this.closeReason?.error ?? this.closeSequence?.failure);
  }

  /** @internal */
  notePeerEnded(): void {
    this.useCloseSequence().notePeerEnded();
  }

  /** @internal */
  protected finishClose(by: CloseReason['by'], graceful: boolean, cause: Error | undefined, reset: boolean): void {
    this.useCloseSequence().finish(by, graceful, cause, reset);
  }

  /** @internal */
  private useCloseSequence(): CloseSequence {
    this.closeSequence ??= new CloseSequence(this);
    return this.closeSequence;
  }

  /** @internal */
  private openInbox(): Inbox {
    this.unreadInbox ??= new Inbox();
    return this.unreadInbox;
  }
}

function notification(connection: LaneOwner, operation: Operation, index: number): Context {
  return new Context(connection, operation, notifications, 1, connection.chain.layout, index, undefined);
}
