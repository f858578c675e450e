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
export interface RingSlot {
  readonly index: number;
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
  readonly #slots: (RingSlot | undefined)[];
  readonly #freeIndexes: number[];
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
    this.#slots = new Array(mostSockets).fill(undefined);
    this.#freeIndexes = [...this.#slots.keys()];
  }

  get isServing(): boolean {
    return this.#isServing;
  }

  /** Takes over the reading of a socket that the poller still watches, if there is room. */
  add(socket: NativeSocket, reader: RingReader): RingSlot | undefined {
    const index = this.#freeIndexes.at(-1);
    if (index === undefined || !this.#ring.fillSlot(index, socket.descriptor)) return undefined;
    if (this.#pollerDescriptor < 0) this.#pollerDescriptor = this.#poller.hold();
    const slot = { index, reader, isLeaving: false };
    this.#freeIndexes.pop();
    this.#slots[index] = slot;
    this.#read(slot);
    if (!this.#isServing) this.#nextTurn ??= setImmediate(this.#serve);
    return slot;
  }

  /** Gives the reading back. What has been read already still comes, and then `onLeft`. */
  release(slot: RingSlot): void {
    if (!slot.isLeaving)
      this.#ringWithRoom().add(OPERATIONS.cancel, -1, FIRST_SOCKET_TAG + slot.index, 0, 0, CANCEL_TAG);
    slot.isLeaving = true;
  }

  /** Must come before the socket is closed. Its reader hears no more. */
  remove(slot: RingSlot): void {
    slot.reader = undefined;
    this.release(slot);
    this.submit();
    this.#mustYield = true;
  }

  /**
   * False if the caller must send the bytes itself. Only the last send before a wait is taken, to go with that call: an
   * earlier one would leave later than its caller's clock says.
   */
  send({ index }: RingSlot, bytes: Uint8Array, sender: Sender): boolean {
    if (this.#sends.size > 0) this.submit();
    return this.#sendsToCome > 0 && --this.#sendsToCome === 0 && this.#sends.addBytes(index, bytes, sender);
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
    for (const slot of this.#slots) if (slot !== undefined) this.release(slot);
    // A closed socket stays connected until its reading has ended, which the ring's own closing would leave for later.
    for (let tries = 0; tries < 100 && this.#freeIndexes.length < this.#slots.length; tries++) {
      this.#watchTime();
      this.#enter(1);
      this.#handleArrivals();
    }
    for (const slot of this.#slots) if (slot !== undefined) this.#onStopped(slot, -ECANCELED);
    this.#freeIndexes.length = this.#slots.length = 0;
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
    if (this.#freeIndexes.length < this.#slots.length) this.#nextTurn = setImmediate(this.#serve);
  };

  /** Returns how many there were. */
  #handleArrivals(): number {
    const arrivals = this.#arrivals;
    for (let at = 0; at < this.#arrivalsEnd; at += 3) {
      const slot = this.#slots[(arrivals[at] as number) - FIRST_SOCKET_TAG] as RingSlot;
      const result = arrivals[at + 1] as number;
      const flags = arrivals[at + 2] as number;
      const bytes = flags & HAS_BUFFER ? this.#buffers.take(flags >>> BUFFER_SHIFT, result) : undefined;
      if (bytes !== undefined && result > 0) slot.reader?.onReceived(bytes, result);
      if ((flags & GOES_ON) === 0) this.#onStopped(slot, result);
    }
    const count = this.#arrivalsEnd / 3;
    this.#arrivalsEnd = 0;
    return count;
  }

  #onStopped(slot: RingSlot, result: number): void {
    const isOver = result <= 0 && result !== -ENOBUFS && result !== -ECANCELED;
    if (!isOver && !slot.isLeaving) {
      this.#read(slot);
      return;
    }
    if (this.#sends.size > 0) this.submit();
    this.#ring.fillSlot(slot.index, -1);
    this.#slots[slot.index] = undefined;
    this.#freeIndexes.push(slot.index);
    this.#mustYield = true;
    slot.reader?.onLeft(isOver ? result : undefined);
  }

  #read({ index }: RingSlot): void {
    this.#ringWithRoom().add(OPERATIONS.receiveAllBySlot, index, 0, 0, 0, FIRST_SOCKET_TAG + index);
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
