import { getSystemErrorName } from 'node:util';
import {
  BROKEN,
  connect,
  type IpAddress,
  type NativeSocket,
  type Poller,
  READABLE,
  RING_READ_BYTES,
  type RingReader,
  type RingReceiver,
  type RingSlot,
  type Sender,
  type Watcher,
  WOULD_WAIT,
  WRITABLE,
} from '../../../native/index.js';
import { codeOf } from './failures.js';
import { type LoadSocket, readArea, readBuffer, type SocketListener } from './load-socket.js';

/** As for a stream of Node.js 20. */
const CONGESTED_BYTES = 16 * 1024;
/** A peer that keeps the buffer full gets this many reads in one wake-up. */
const MOST_READS = 8;
const MOST_PARTS = 1024;
/** A ring gains only on short messages, and on a connection that lasts. So a socket moves there after this many in a row. */
const SHORT_READS = 16;

export class EpollSocket implements LoadSocket, Watcher, RingReader, Sender {
  congested = false;
  readonly #listener: SocketListener;
  readonly #giveUp: () => void;
  /** Set while it is open. */
  #socket: NativeSocket | undefined;
  #waiting: Uint8Array[] = [];
  #waitingBytes = 0;
  #closeTimer: NodeJS.Timeout | undefined;
  readonly #ring: RingReceiver | undefined;
  /** Set while the ring reads in place of the poller. */
  #slot: RingSlot | undefined;
  #shortReads = 0;
  /** What the ring is about to send. */
  #handedOver: Uint8Array | undefined;

  constructor(poller: Poller, ring: RingReceiver | undefined, place: IpAddress, listener: SocketListener) {
    this.#ring = ring;
    this.#listener = listener;
    this.#giveUp = connect(poller, place, {
      onConnected: (socket) => this.#open(socket),
      onFailed: (error) => listener.onBroken(codeOf(error)),
    });
  }

  write(bytes: Uint8Array): void {
    if (this.#handedOver !== undefined) this.#ring?.submit();
    const socket = this.#socket;
    if (socket === undefined || this.#waitingBytes > 0) {
      this.#keep(bytes);
      return;
    }
    this.#handedOver = bytes;
    if (this.#slot === undefined || !this.#ring?.send(this.#slot, bytes, this))
      this.onSent(socket.send(bytes, bytes.length));
  }

  onSent(result: number): void {
    const bytes = this.#handedOver as Uint8Array;
    this.#handedOver = undefined;
    if (result === WOULD_WAIT) this.#keep(bytes);
    else if (result >= 0 && result < bytes.length) this.#keep(bytes.subarray(result));
  }

  close(): void {
    if (this.#slot !== undefined) this.#ring?.remove(this.#slot);
    this.#slot = undefined;
    clearTimeout(this.#closeTimer);
    this.#giveUp();
    this.#socket?.close();
    this.#socket = undefined;
    this.#waiting = [];
  }

  closeAfter(ms: number): void {
    this.#closeTimer ??= setTimeout(() => this.close(), ms);
  }

  onEvents(events: number): void {
    if ((events & (READABLE | BROKEN)) !== 0 && this.#slot === undefined) this.#read();
    if ((events & WRITABLE) !== 0 && this.#socket !== undefined) this.#sendWaiting(this.#socket);
  }

  onReceived(bytes: Buffer, length: number): void {
    if (length === RING_READ_BYTES) this.#ring?.release(this.#slot as RingSlot);
    this.#listener.onRead(bytes, length);
  }

  onLeft(result: number | undefined): void {
    this.#slot = undefined;
    this.#shortReads = 0;
    if (result === undefined) this.#watch();
    else this.#end(result);
  }

  #keep(bytes: Uint8Array): void {
    this.#waiting.push(bytes);
    this.#waitingBytes += bytes.length;
    this.congested ||= this.#waitingBytes >= CONGESTED_BYTES;
    this.#watch();
  }

  #watch(): void {
    this.#socket?.watch((this.#slot === undefined ? READABLE : 0) | (this.#waitingBytes > 0 ? WRITABLE : 0), this);
  }

  #open(socket: NativeSocket): void {
    this.#socket = socket;
    socket.setNoDelay();
    this.#watch();
    this.#listener.onAccepted(socket.peer?.host);
    this.#listener.onOpen();
  }

  #read(): void {
    for (let reads = 0; reads < MOST_READS && this.#socket !== undefined; reads++) {
      const count = this.#socket.receive(readArea, 0, readBuffer.length);
      if (count > 0) this.#listener.onRead(readBuffer, count);
      else if (count !== WOULD_WAIT) this.#end(count);
      if (count > 0 && this.#ring !== undefined) this.#moveIfShort(this.#ring, count);
      if (count < readBuffer.length) return;
    }
  }

  #moveIfShort(ring: RingReceiver, length: number): void {
    this.#shortReads = length < RING_READ_BYTES ? this.#shortReads + 1 : 0;
    if (this.#shortReads < SHORT_READS || this.#socket === undefined) return;
    this.#slot = ring.add(this.#socket, this);
    this.#watch();
  }

  #end(result: number): void {
    this.close();
    if (result === 0) this.#listener.onEnd();
    else this.#listener.onBroken(getSystemErrorName(result));
  }

  #sendWaiting(socket: NativeSocket): void {
    const sent = socket.sendParts(this.#waiting.slice(0, MOST_PARTS));
    if (sent === WOULD_WAIT) return;
    this.#drop(sent < 0 ? this.#waitingBytes : sent);
    if (this.#waitingBytes > 0) return;
    this.#watch();
    if (!this.congested || sent < 0) return;
    this.congested = false;
    this.#listener.onDrain();
  }

  #drop(count: number): void {
    const waiting = this.#waiting;
    let [whole, left] = [0, count];
    for (let part = waiting[0]; part !== undefined && part.length <= left; part = waiting[++whole]) left -= part.length;
    waiting.splice(0, whole);
    if (left > 0) waiting[0] = (waiting[0] as Uint8Array).subarray(left);
    this.#waitingBytes -= count;
  }
}
