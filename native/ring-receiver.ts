// Reads many sockets through one ring, for a process that does little else. One system call sends what is due, sleeps,
// and comes back with whatever has arrived, where epoll from Node's loop needs four.
//
// While it has sockets, it waits in place of Node's loop. That gets a turn when the poller has a ready socket, when a
// socket leaves, and every TURN_MS. So timers, promises and Node's own I/O can be late by that much.
import { constants } from 'node:os';
import { libc } from './libc.js';
import { type Poller, READABLE } from './poller.js';
import { ProvidedBuffers } from './provided-buffers.js';
import { type Completions, OPERATIONS, RING_ENTRIES, Ring } from './ring.js';
import { SendBatch, type Sender } from './send-batch.js';
import type { NativeSocket } from './socket.js';

const { ECANCELED, ENOBUFS } = constants.errno;
const TURN_MS = 5;
/** `struct __kernel_timespec` */
const turnTime = BigInt64Array.of(0n, BigInt(TURN_MS * 1e6));
/** Linux does about 20 reads in one call, so after this many there may be more. */
const MANY_READS = 16;
const [HAS_BUFFER, GOES_ON, BUFFER_SHIFT] = [1, 2, 16];
/** The tags below these are the sends', and each tag above is a socket's. */
const POLLER_TAG = RING_ENTRIES;
const TURN_TAG = RING_ENTRIES + 1;
const CANCEL_TAG = RING_ENTRIES + 2;
const FIRST_SOCKET_TAG = RING_ENTRIES + 3;

export interface RingReader {
  /** The first `length` bytes, which are overwritten after the call. */
  onReceived(bytes: Buffer, length: number): void;
  /** The last call: with 0 at the end of the stream, minus an error's number, or undefined after `release`. */
  onLeft(result: number | undefined): void;
}

/** A socket's place in the ring. It is in use until the system has ended its reading. */
export interface Seat {
  readonly slot: number;
  reader: RingReader | undefined;
  isLeaving: boolean;
}

export class RingReceiver implements Completions {
  readonly #poller: Poller;
  readonly #afterReads: () => void;
  #ring!: Ring;
  #sends!: SendBatch;
  #buffers!: ProvidedBuffers;
  #pollerDescriptor = -1;
  readonly #seats: (Seat | undefined)[];
  readonly #freeSlots: number[];
  /** The tag, result and flags of each read that has completed and is yet to be handled. */
  readonly #arrivals: number[] = [];
  #arrivalsEnd = 0;
  /** The sends that are likely to come before the next wait: one for each read. */
  #sendsToCome = 0;
  #watchesPoller = false;
  #watchesTime = false;
  #mustYield = false;
  #isServing = false;
  #nextTurn: NodeJS.Immediate | undefined;

  /** `afterReads` is called before each wait. Undefined where no ring can be had. */
  static open(poller: Poller, mostSockets: number, afterReads: () => void): RingReceiver | undefined {
    const receiver = new RingReceiver(poller, mostSockets, afterReads);
    const bufferCount = 2 ** Math.ceil(Math.log2(2 * mostSockets));
    const ring = Ring.open(receiver, 2 * (bufferCount + RING_ENTRIES));
    const buffers = ring?.makeSlots(mostSockets) && ProvidedBuffers.register(ring, bufferCount);
    if (ring === undefined || !buffers) return void ring?.close();
    receiver.#ring = ring;
    receiver.#sends = new SendBatch(ring, OPERATIONS.sendBySlot);
    receiver.#buffers = buffers;
    return receiver;
  }

  private constructor(poller: Poller, mostSockets: number, afterReads: () => void) {
    this.#poller = poller;
    this.#afterReads = afterReads;
    this.#seats = new Array(mostSockets).fill(undefined);
    this.#freeSlots = [...this.#seats.keys()];
  }

  get isServing(): boolean {
    return this.#isServing;
  }

  /** Takes over the reading of a socket that the poller still watches, if there is room. */
  admit(socket: NativeSocket, reader: RingReader): Seat | undefined {
    const slot = this.#freeSlots.at(-1);
    if (slot === undefined || !this.#ring.fillSlot(slot, socket.descriptor)) return undefined;
    if (this.#pollerDescriptor < 0) this.#pollerDescriptor = this.#poller.hold();
    const seat = { slot, reader, isLeaving: false };
    this.#freeSlots.pop();
    this.#seats[slot] = seat;
    this.#read(seat);
    if (!this.#isServing) this.#nextTurn ??= setImmediate(this.#serve);
    return seat;
  }

  /** Gives the reading back. What has been read already still comes, and then `onLeft`. */
  release(seat: Seat): void {
    if (!seat.isLeaving)
      this.#ringWithRoom().add(OPERATIONS.cancel, -1, FIRST_SOCKET_TAG + seat.slot, 0, 0, CANCEL_TAG);
    seat.isLeaving = true;
  }

  /** Must come before the socket is closed. Its reader hears no more. */
  dismiss(seat: Seat): void {
    seat.reader = undefined;
    this.release(seat);
    this.submit();
    this.#mustYield = true;
  }

  /**
   * False if the caller must send the bytes itself. Only the last send before a wait is taken, to go with that call: an
   * earlier one would leave later than its caller's clock says.
   */
  send({ slot }: Seat, bytes: Uint8Array, sender: Sender): boolean {
    if (this.#sends.size > 0) this.submit();
    return this.#sendsToCome > 0 && --this.#sendsToCome === 0 && this.#sends.addBytes(slot, bytes, sender);
  }

  /** Sends now what `send` has taken. */
  submit(): void {
    this.#enter(undefined);
  }

  #enter(awaited: number | undefined): void {
    if (!this.#sends.send(awaited))
      throw new Error('io_uring has refused work. Set WIREPROOF_IO_URING=0 to do without it.');
  }

  /** Gives back the sockets that it still reads. */
  close(): void {
    clearImmediate(this.#nextTurn);
    for (const seat of this.#seats) if (seat !== undefined) this.release(seat);
    // A closed socket stays connected until its reading has ended, which the ring's own closing would leave for later.
    for (let tries = 0; tries < 100 && this.#freeSlots.length < this.#seats.length; tries++) {
      this.#watchTime();
      this.#enter(1);
      this.#handleArrivals();
    }
    for (const seat of this.#seats) if (seat !== undefined) this.#onStopped(seat, -ECANCELED);
    this.#freeSlots.length = this.#seats.length = 0;
    this.#sends.close();
    if (this.#pollerDescriptor >= 0) this.#poller.letGo();
    this.#pollerDescriptor = -1;
  }

  onCompletion(tag: number, result: number, flags: number): void {
    if (tag >= FIRST_SOCKET_TAG) {
      this.#arrivals[this.#arrivalsEnd++] = tag;
      this.#arrivals[this.#arrivalsEnd++] = result;
      this.#arrivals[this.#arrivalsEnd++] = flags;
    } else if (tag < POLLER_TAG) this.#sends.onCompletion(tag, result);
    else if (tag !== CANCEL_TAG) {
      if (tag === POLLER_TAG) this.#watchesPoller = false;
      else this.#watchesTime = false;
      this.#mustYield = true;
    }
  }

  readonly #serve = (): void => {
    this.#nextTurn = undefined;
    this.#isServing = true;
    this.#mustYield = false;
    this.#watchPoller();
    this.#watchTime();
    do {
      if (this.#arrivalsEnd === 0 && !this.#mustYield) this.#enter(1);
      let reads = this.#handleArrivals();
      // All that has arrived is read before anything is answered, or the sending would count towards its latency.
      for (let last = reads; last >= MANY_READS && !this.#mustYield; reads += last) {
        this.#enter(0);
        last = this.#handleArrivals();
      }
      this.#sendsToCome = reads;
      this.#afterReads();
      this.#sendsToCome = 0;
    } while (!this.#mustYield);
    this.#isServing = false;
    if (this.#sends.size > 0) this.submit();
    if (this.#freeSlots.length < this.#seats.length) this.#nextTurn = setImmediate(this.#serve);
  };

  /** Returns how many there were. */
  #handleArrivals(): number {
    const arrivals = this.#arrivals;
    for (let at = 0; at < this.#arrivalsEnd; at += 3) {
      const seat = this.#seats[(arrivals[at] as number) - FIRST_SOCKET_TAG] as Seat;
      const result = arrivals[at + 1] as number;
      const flags = arrivals[at + 2] as number;
      const bytes = flags & HAS_BUFFER ? this.#buffers.take(flags >>> BUFFER_SHIFT, result) : undefined;
      if (bytes !== undefined && result > 0) seat.reader?.onReceived(bytes, result);
      if ((flags & GOES_ON) === 0) this.#onStopped(seat, result);
    }
    const count = this.#arrivalsEnd / 3;
    this.#arrivalsEnd = 0;
    return count;
  }

  #onStopped(seat: Seat, result: number): void {
    const isOver = result <= 0 && result !== -ENOBUFS && result !== -ECANCELED;
    if (!isOver && !seat.isLeaving) {
      this.#read(seat);
      return;
    }
    if (this.#sends.size > 0) this.submit();
    this.#ring.fillSlot(seat.slot, -1);
    this.#seats[seat.slot] = undefined;
    this.#freeSlots.push(seat.slot);
    this.#mustYield = true;
    seat.reader?.onLeft(isOver ? result : undefined);
  }

  #read({ slot }: Seat): void {
    this.#ringWithRoom().add(OPERATIONS.receiveAllBySlot, slot, 0, 0, 0, FIRST_SOCKET_TAG + slot);
  }

  #watchPoller(): void {
    if (!this.#watchesPoller)
      this.#ringWithRoom().add(OPERATIONS.poll, this.#pollerDescriptor, 0, 0, READABLE, POLLER_TAG);
    this.#watchesPoller = true;
  }

  /** One timer a turn costs less than one for each wait. */
  #watchTime(): void {
    if (!this.#watchesTime)
      this.#ringWithRoom().add(OPERATIONS.timeout, -1, Number(libc.addressOf(turnTime)), 1, 0, TURN_TAG);
    this.#watchesTime = true;
  }

  #ringWithRoom(): Ring {
    if (this.#ring.isFull) this.submit();
    return this.#ring;
  }
}
