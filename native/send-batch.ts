// Short messages for many sockets, sent in one system call. None of them waits, so each has its result when that call
// returns, just as if it had been sent alone.
import { ReadArea } from './read-area.js';
import { type Completions, OPERATIONS, RING_ENTRIES, Ring } from './ring.js';
import { MSG_NOSIGNAL, WOULD_WAIT } from './socket.js';

const MSG_DONTWAIT = 0x40;
const LONGEST_MESSAGE_BYTES = 8 * 1024;
const AREA_BYTES = 256 * 1024;

export interface Sender {
  /** With what `NativeSocket.send` would have given. It must not add to the batch. */
  onSent(result: number): void;
}

/** A socket may have one message in it, and must be neither written to nor closed until `onSent`. */
export class SendBatch implements Completions {
  /** The messages in it. Each has its place as its tag in the ring. */
  size = 0;
  #ring: Ring | undefined;
  readonly #operation: number;
  readonly #area = new ReadArea(AREA_BYTES);
  readonly #senders = new Array<Sender | undefined>(RING_ENTRIES).fill(undefined);
  readonly #results = new Int32Array(RING_ENTRIES);
  #end = 0;

  /** With a ring of its own, if one can be had. */
  static open(): SendBatch | undefined {
    const batch = new SendBatch();
    batch.#ring = Ring.open(batch, RING_ENTRIES);
    return batch.#ring && batch;
  }

  /** Whoever gives it a ring passes on the completions that are the batch's, and enters the ring through `send`. */
  constructor(ring?: Ring, operation: number = OPERATIONS.send) {
    this.#operation = operation;
    this.#ring = ring;
  }

  get isFull(): boolean {
    return this.#ring?.isFull !== false;
  }

  /** Each character is one byte. False if there is no room. */
  addText(descriptor: number, text: string, sender: Sender): boolean {
    if (!this.#hasRoomFor(text.length)) return false;
    (this.#area.bytes as Buffer & { latin1Write(text: string, at: number): number }).latin1Write(text, this.#end);
    return this.#add(descriptor, text.length, sender);
  }

  addBytes(descriptor: number, bytes: Uint8Array, sender: Sender): boolean {
    if (!this.#hasRoomFor(bytes.length)) return false;
    this.#area.bytes.set(bytes, this.#end);
    return this.#add(descriptor, bytes.length, sender);
  }

  /** Enters the ring, waiting for `awaited` completions beside its own, and then tells each sender. */
  send(awaited?: number): boolean {
    const { size } = this;
    const isWhole = this.#ring?.enter(awaited === undefined ? undefined : size + awaited) ?? false;
    this.size = 0;
    this.#end = 0;
    for (let place = 0; place < size; place++) {
      const sender = this.#senders[place];
      this.#senders[place] = undefined;
      sender?.onSent(this.#results[place] as number);
    }
    return isWhole;
  }

  onCompletion(place: number, result: number): void {
    this.#results[place] = result;
  }

  close(): void {
    this.#ring?.close();
    this.#ring = undefined;
  }

  #hasRoomFor(length: number): boolean {
    const fits = length > 0 && length <= LONGEST_MESSAGE_BYTES && this.#end + length <= AREA_BYTES;
    return fits && !this.isFull;
  }

  #add(descriptor: number, length: number, sender: Sender): true {
    const address = this.#area.addressOf(this.#end, length);
    this.#ring?.add(this.#operation, descriptor, address, length, MSG_NOSIGNAL | MSG_DONTWAIT, this.size);
    this.#results[this.size] = WOULD_WAIT;
    this.#senders[this.size++] = sender;
    this.#end += length;
    return true;
  }
}
