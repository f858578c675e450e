import type { ByteBuffer } from '../buffer/index.js';
import type { ConnectionSettings } from '../chain/contracts.js';
import {
  type AnyChain,
  type Bytes,
  Connection,
  END_OF_INPUT,
  type FilterContext,
  SHUTDOWN,
  type SocketAddress,
  TimeoutError,
} from '../chain/index.js';
import { dropMessage } from '../chain/messages.js';
import { StallTimer } from '../chain/stall-timer.js';
import type { SystemQueues } from '../chain/system-queues.js';
import type { Selectable } from '../reactor/index.js';
import type { ByteChannel } from './byte-channel.js';
import { WriteQueue } from './write-queue.js';

/** A peer that never stops sending is cut off after this many times `lingerMs`. */
const LINGER_PERIODS = 15;
/** In a shutdown, a peer that has all of its output and keeps its side open is given only this long. */
const SHUTDOWN_LINGER_MS = 100;

/**
 * A connection over a stream of bytes. It closes in stages (RFC 9112 §9.6): output first, then the end of the
 * stream, and the socket last, because closing with unread input sends a reset that can wipe out the last response.
 */
export class StreamConnection<Read = ByteBuffer, Write = Bytes> extends Connection<Read, Write> {
  readonly #channel: ByteChannel;
  readonly #selectable: Selectable;
  readonly #queue: WriteQueue;
  #output: 'open' | 'draining' | 'ended' = 'open';
  #peerEnded = false;
  #lingerUntil = 0;
  #writeTimer: StallTimer | undefined;
  /** Set in a shutdown: what `bytesRead` will be once all that had arrived has been read. */
  #arrivedAtShutdown: number | undefined;

  /** @internal */
  constructor(chain: AnyChain, settings: ConnectionSettings, channel: ByteChannel) {
    super(chain, settings);
    this.#channel = channel;
    this.#queue = new WriteQueue(this, channel);
    this.#selectable = settings.reactor.selectable(this, channel);
  }

  get localAddress(): SocketAddress | undefined {
    return this.#channel.localAddress;
  }

  get remoteAddress(): SocketAddress | undefined {
    return this.#channel.remoteAddress;
  }

  /** @internal */
  get channel(): ByteChannel {
    return this.#channel;
  }

  /** @internal Sends what is gathered, and says whether further output would now be the next to leave. */
  sendsAtOnce(): boolean {
    this.#queue.sendGathered();
    return this.#output === 'open' && this.canWrite && this.queuedBytes === 0;
  }

  /** @internal */
  override get unreadAtShutdown(): number {
    return Math.max(0, (this.#arrivedAtShutdown ?? 0) - this.bytesRead);
  }

  /** @internal */
  override askSystem(report: (queues: SystemQueues) => void): void {
    this.#channel.askSystem((queues) => {
      if (this.closeReason === undefined) this.guard(() => report(queues));
    });
  }

  /** @internal */
  override retryOutput(): void {
    this.#queue.retry();
  }

  /** @internal The listener is closing. */
  beginShutdown(): void {
    // Only a connection that has paused its reading leaves input in the system.
    if (this.#selectable.reading) {
      this.#announceShutdown(0);
      return;
    }
    // It stays paused meanwhile, or its last request could be answered before it is known to be the last.
    this.pauseReading();
    this.askSystem(({ arrived }) => {
      this.#announceShutdown(arrived);
      this.resumeReading();
    });
  }

  /** @internal The grace is over. Output that is complete is left to the system, which still delivers it. */
  endShutdown(): void {
    this.#announceShutdown(0);
    if (this.closing && this.#output === 'ended') this.#endLinger();
    else this.reset();
  }

  /** @internal */
  onReadable(): void {
    const bytes = this.#channel.read();
    if (bytes === null) this.#onPeerEnd();
    if (!bytes) return;
    this.onReceived(bytes.lim);
    if (this.closing) this.#advanceClose();
    else this.inbound.read(1, bytes, undefined);
  }

  /** @internal */
  onWritable(): void {
    this.#queue.onWritable();
  }

  /** @internal The peer has been silent for as long as a closed connection lingers. */
  onExpired(): void {
    if (this.#arrivedAtShutdown === undefined || this.bytesWritten === 0) this.#endLinger();
    // What the system still holds would be lost if its network went away with this process, as a container's does.
    // The end of the stream counts as one byte.
    else this.askSystem(({ unsent }) => (unsent > 1 ? this.#linger(Infinity) : this.#endLinger()));
  }

  /** @internal */
  onError(_selectable: Selectable, error: Error): void {
    const allSent = this.closing && this.#output === 'ended';
    this.finishClose('remote', allSent, allSent ? undefined : error, false);
  }

  /** @internal */
  onRelease(): void {
    this.reset();
  }

  /** @internal */
  onWaiting(waiting: boolean): void {
    this.#selectable.writing = waiting;
    if ((waiting || this.closing) && this.closeReason === undefined) this.#expectOutputToMove();
    else this.#writeTimer?.cancel();
    if (!waiting) this.#advanceClose();
  }

  /** @internal */
  transmit(ctx: FilterContext): void {
    const queue = this.#queue;
    const { completion } = ctx;
    if (this.#output !== 'open') {
      ctx.completion = undefined;
      dropMessage(ctx.message);
      completion?.(this.closedError());
      return;
    }
    queue.add(ctx.message, ctx.cloner);
    ctx.completion = undefined;
    if (completion !== undefined) queue.complete(completion);
    if (this.queuedBytes < this.writeQueueLimit) return;
    // Gathered bytes count only if the channel will not take them.
    queue.sendGathered();
    this.queueChanged();
  }

  /** @internal */
  flushOutput(ctx: FilterContext): void {
    if (ctx.completion !== undefined) this.#queue.complete(ctx.completion);
    ctx.completion = undefined;
  }

  /** @internal */
  shutDownOutput(): void {
    if (this.#output !== 'open') return;
    this.#output = 'draining';
    this.#queue.sendGathered();
    this.#advanceClose();
  }

  /** @internal */
  protected get unsentBytes(): number {
    return this.#queue.size;
  }

  /** @internal */
  protected setReading(reading: boolean): void {
    this.#selectable.reading = reading;
  }

  /** @internal */
  closeWhenSent(): void {
    this.updateReading();
    this.onWaiting(this.#queue.waiting);
  }

  /** @internal */
  release(reset: boolean): void {
    this.#output = 'ended';
    this.#queue.sendGathered();
    if (reset) this.#channel.reset();
    this.#writeTimer?.cancel();
    this.#selectable.terminate();
    this.#queue.close(() => this.closedError());
  }

  #expectOutputToMove(): void {
    const { writeTimeoutMs } = this.settings;
    this.#writeTimer ??= new StallTimer(this, {
      expired: () => this.reset(new TimeoutError('the peer to take its output', writeTimeoutMs, 'writeTimeoutMs')),
    });
    this.#writeTimer.expireAfterStall(writeTimeoutMs);
  }

  #onPeerEnd(): void {
    this.#peerEnded = true;
    if (this.closing) this.#advanceClose();
    else this.notifyUpstream(END_OF_INPUT);
  }

  #advanceClose(): void {
    if (this.#output === 'open' || this.#queue.waiting) return;
    if (this.closing && this.#peerEnded) {
      this.#endLinger();
      return;
    }
    if (this.#output === 'draining') {
      this.#output = 'ended';
      this.#channel.shutDownOutput();
    }
    if (!this.closing) return;
    this.#writeTimer?.cancel();
    this.#lingerUntil ||= this.reactor.now + LINGER_PERIODS * this.settings.lingerMs;
    this.#linger(this.#lingerUntil);
  }

  #linger(until: number): void {
    const limitMs = this.#arrivedAtShutdown === undefined ? Infinity : SHUTDOWN_LINGER_MS;
    this.#selectable.deadline = Math.min(this.reactor.now + Math.min(this.settings.lingerMs, limitMs), until);
  }

  #endLinger(): void {
    this.finishClose('local', true, undefined, false);
  }

  #announceShutdown(unread: number): void {
    if (this.#arrivedAtShutdown !== undefined || this.closeReason !== undefined) return;
    this.#arrivedAtShutdown = this.bytesRead + unread;
    if (this.closing) this.#advanceClose();
    this.notifyUpstream(SHUTDOWN);
  }
}
