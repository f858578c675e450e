import { constants } from 'node:os';
import {
  BROKEN,
  type NativeSocket,
  READABLE,
  ReadArea,
  type Sender,
  sendFile,
  systemError,
  type Watcher,
  WOULD_WAIT,
  WRITABLE,
} from '../../native/index.js';
import { HeapBuffer } from '../buffer/index.js';
import type { SocketAddress } from '../chain/index.js';
import type { SystemQueues } from '../chain/system-queues.js';
import type { JointSends } from '../reactor/batch.js';
import type { Selectable } from '../reactor/index.js';
import type { ByteChannel, JointWriter } from './byte-channel.js';
import { BURST_BYTES, BURST_BYTES_A_CALL, lengthOf, READ_BYTES, sliceOf } from './channel-bytes.js';
import { countSocket, sendBatch, splicePipe } from './shared-descriptors.js';
import { askSocketTable } from './socket-table.js';

/** A peer that keeps the buffer full gets this many reads in one wake-up. */
const MOST_READS = 32;
/** What the other socket does not take of this has to be copied after all. */
const SPLICE_BYTES = 256 * 1024;

/**
 * The sockets of a group are all read before any is handled: system calls in a row run faster, and so does JavaScript
 * that none interrupts. The first `READ_BYTES` of the area are for the reads that come later.
 */
const area = new ReadArea(8 * READ_BYTES);
let areaEnd = READ_BYTES;

/** A socket of the reactor's own poller. Its owner must `read` in `onReadable`, or else stop reading. */
export class EpollChannel implements ByteChannel, Watcher, Sender {
  ready = true;
  readonly #socket: NativeSocket;
  #selectable: Selectable | undefined;
  #reading = false;
  #inputEnded = false;
  #mayHaveMore = false;
  /** The result of a read that `read` has yet to hand on. */
  #ahead: HeapBuffer | number | undefined;
  #burst = 0;
  #writeError: Error | undefined;
  /** What `writeSome` has taken and the system has not. */
  #unsent: readonly Buffer[] | undefined;
  /** How much of what it has taken has gone. */
  #gone = 0;
  #localAddress: SocketAddress | undefined;
  #jointWriter: JointWriter | undefined;
  #isClosed = false;

  constructor(socket: NativeSocket) {
    this.#socket = socket;
    countSocket(1);
  }

  get localAddress(): SocketAddress | undefined {
    this.#localAddress ??= this.#socket.localAddress;
    return this.#localAddress;
  }

  get remoteAddress(): SocketAddress | undefined {
    return this.#socket.peer;
  }

  attach(selectable: Selectable): void {
    this.#selectable = selectable;
  }

  /** The poller hears of a pause only if input comes meanwhile, so most pauses cost no system call. */
  setReading(reading: boolean): void {
    this.#reading = reading && !this.#inputEnded;
    if (!this.#reading) {
      // Another socket's handler can pause this one after it has been read.
      if (typeof this.#ahead === 'object') this.#ahead = this.#ahead.retain();
      return;
    }
    this.#watch();
    if (this.#ahead !== undefined) this.#announceSoon();
  }

  prepare(events: number): void {
    const hasRoom = areaEnd + READ_BYTES <= area.bytes.length;
    if (!this.#reading || (events & READABLE) === 0 || this.#ahead !== undefined || !hasRoom) return;
    this.#ahead = this.#receive(areaEnd);
    if (typeof this.#ahead !== 'number') areaEnd += this.#ahead.lim;
  }

  onEvents(events: number): void {
    areaEnd = READ_BYTES;
    if (this.#unsent !== undefined && (events & (WRITABLE | BROKEN)) !== 0) this.#sendUnsent(this.#unsent);
    if ((events & (READABLE | BROKEN)) === 0) return;
    if (this.#reading) this.#announce();
    else this.#watch();
  }

  read(): HeapBuffer | null | undefined {
    const result = this.#ahead ?? this.#receive(0);
    this.#ahead = undefined;
    if (typeof result !== 'number') {
      this.#burst = 0;
      this.#mayHaveMore = result.lim === READ_BYTES;
      return result;
    }
    if (result === WOULD_WAIT) return undefined;
    this.#inputEnded = true;
    this.#reading = false;
    this.#watch();
    const error = result < 0 ? systemError('read', -result) : this.#writeError;
    if (error === undefined) return null;
    this.#selectable?.error(error);
    return undefined;
  }

  writeNow(first: Buffer, length: number, rest?: readonly Buffer[]): number {
    if (!this.ready || this.#burst > BURST_BYTES) return 0;
    const socket = this.#socket;
    const written = this.#counted(
      rest === undefined
        ? socket.send(first, length)
        : socket.sendParts(length === 0 ? rest : [first.subarray(0, length), ...rest]),
    );
    this.#burst += written + BURST_BYTES_A_CALL;
    return written;
  }

  writeJointly(text: string, writer: JointWriter): JointSends | undefined {
    const batch = this.ready && this.#burst <= BURST_BYTES ? sendBatch() : undefined;
    this.#jointWriter = writer;
    return batch?.addText(this.#socket.descriptor, text, this) ? batch : undefined;
  }

  onSent(result: number): void {
    const written = this.#counted(result);
    this.#burst += written + BURST_BYTES_A_CALL;
    this.#jointWriter?.onWrittenJointly(written);
  }

  writeSome(parts: readonly Buffer[]): number {
    this.ready = false;
    this.#gone = 0;
    this.#sendUnsent(parts);
    return lengthOf(parts);
  }

  writeAhead(parts: readonly Buffer[]): number {
    if (this.#unsent === undefined) return 0;
    const ahead = sliceOf(parts, this.#gone, lengthOf(parts) - 1);
    const gone = this.#gone + (ahead.length > 0 ? this.#counted(this.#socket.sendParts(ahead)) : 0);
    if (gone === 0 || this.#unsent === undefined) return 0;
    this.#gone = 0;
    this.#unsent = sliceOf(parts, gone, gone + 1);
    return gone;
  }

  /** Returns how many bytes have gone. A failure may be the file's or the socket's, so the usual way is left to find it. */
  sendFile(file: number, position: number, length: number): number {
    return this.ready ? Math.max(0, sendFile(this.#socket, file, position, length)) : 0;
  }

  /** Moves input to `target` while that takes it, and returns how much. This ends its reading for this wake-up. */
  spliceTo(target: EpollChannel, mostBytes: number): number {
    const pipe =
      this.#reading && this.#mayHaveMore && this.#ahead === undefined && target.ready ? splicePipe() : undefined;
    if (pipe === undefined) return 0;
    let moved = 0;
    while (moved < mostBytes && this.#ahead === undefined) {
      const result = pipe.fillFrom(this.#socket, SPLICE_BYTES);
      // The system gives a reset only once, so `read` is to hand it on.
      if (result < 0 && result !== WOULD_WAIT && result !== -constants.errno.EINVAL) this.#ahead = result;
      if (result <= 0) break;
      moved += target.#counted(pipe.sendTo(target.#socket));
      if (pipe.size > 0) this.#ahead = HeapBuffer.wrap(pipe.takeRest());
    }
    this.#mayHaveMore = this.#ahead !== undefined;
    if (this.#mayHaveMore) this.#announceSoon();
    else target.#burst = 0;
    return moved;
  }

  askSystem(report: (queues: SystemQueues) => void): void {
    askSocketTable(this.#socket.descriptor, report);
  }

  shutDownOutput(): void {
    this.#socket.shutDownOutput();
  }

  reset(): void {
    this.#socket.reset();
    this.close();
  }

  close(): void {
    this.#inputEnded = true;
    this.#reading = false;
    this.#ahead = undefined;
    this.#unsent = undefined;
    this.#socket.close();
    if (!this.#isClosed) countSocket(-1);
    this.#isClosed = true;
  }

  #receive(offset: number): HeapBuffer | number {
    const count = this.#socket.receive(area, offset, READ_BYTES);
    return count > 0 ? HeapBuffer.borrow(area.bytes, offset, count) : count;
  }

  #announceSoon(): void {
    queueMicrotask(() => this.#ahead === undefined || this.#announce());
  }

  #announce(): void {
    this.#mayHaveMore = true;
    for (let reads = 0; this.#reading && this.#mayHaveMore && reads < MOST_READS; reads++) {
      this.#mayHaveMore = false;
      this.#selectable?.readable();
    }
  }

  #watch(): void {
    try {
      this.#socket.watch((this.#reading ? READABLE : 0) | (this.#unsent === undefined ? 0 : WRITABLE), this);
    } catch (error) {
      queueMicrotask(() => this.#selectable?.error(error as Error));
    }
  }

  #sendUnsent(parts: readonly Buffer[]): void {
    const written = this.#writeError === undefined ? this.#counted(this.#socket.sendParts(parts)) : 0;
    if (this.#writeError !== undefined) return;
    const rest = sliceOf(parts, written, Infinity);
    this.#gone += written;
    this.#unsent = rest.length > 0 ? rest : undefined;
    this.#watch();
    if (this.#unsent === undefined) setImmediate(() => this.#onReady());
  }

  #onReady(): void {
    this.ready = true;
    this.#burst = 0;
    if (this.#selectable?.writing) this.#selectable.writable();
  }

  /** The bytes that a write took. */
  #counted(result: number): number {
    if (result >= 0) return result;
    if (result !== WOULD_WAIT) this.#failAfterReading(systemError('write', -result));
    return 0;
  }

  /** A peer often says why before it closes on a sender. One more poll lets those bytes in. */
  #failAfterReading(error: Error): void {
    this.#writeError = error;
    this.#unsent = undefined;
    this.ready = false;
    this.#watch();
    setImmediate(() => setImmediate(() => this.#selectable?.error(error)));
  }
}
