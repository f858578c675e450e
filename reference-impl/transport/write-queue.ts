// While the channel keeps up, nothing is queued: small writes are gathered and leave in one system call
// when the batch ends, and large ones go out at once, uncopied. What the channel does not take waits.
import type { ByteBuffer, MemoryManager } from '../buffer/index.js';
import { asByteBuffer, ByteString, type Completion, type WriteOptions } from '../chain/index.js';
import { type Flushable, flushLater, type JointSends } from '../reactor/batch.js';
import type { ByteChannel, JointWriter } from './byte-channel.js';
import { WaitingBytes } from './waiting-bytes.js';

/** From this size on, a system call of its own is cheaper than a copy. */
const LARGE = 16 * 1024;
/** Handed to the channel at a time, so that a slow reader's progress can be seen. */
const SEND_SIZE = 256 * 1024;
/** Shared by all queues of the thread. Text needs it only as it leaves, so any number of queues can gather that. */
const gatherBuffer = Buffer.allocUnsafeSlow(64 * 1024) as Buffer & {
  /** What `write` calls for Latin-1, without the search for the encoding. */
  latin1Write(text: string, offset: number): number;
};

/** The queue that has bytes in the gather buffer. */
let gathering: WriteQueue | undefined;

export interface WriteQueueOwner {
  readonly memory: MemoryManager;
  onSent(bytes: number): void;
  /** The channel has been given bytes that it will take in its own time, or has none left to take. */
  onWaiting(waiting: boolean): void;
  queueChanged(): void;
  guard(callback: () => void): void;
}

export class WriteQueue implements Flushable, JointWriter {
  /** Gathered and waiting bytes together. */
  size = 0;
  enlisted = false;
  readonly #owner: WriteQueueOwner;
  readonly #channel: ByteChannel;
  /** Gathered output is `#gatheredLength` bytes of the gather buffer, followed by `#gatheredText`. */
  #gatheredLength = 0;
  #gatheredText = '';
  /** Bytes that have left jointly, of which the owner has yet to hear. */
  #unreported = 0;
  #completions: Completion[] | undefined;
  #waiting: WaitingBytes | undefined;
  #sendingLength = 0;

  constructor(owner: WriteQueueOwner, channel: ByteChannel) {
    this.#owner = owner;
    this.#channel = channel;
  }

  get waiting(): boolean {
    return this.#waiting !== undefined;
  }

  add(message: unknown, cloner: WriteOptions['cloner']): void {
    flushLater(this);
    if (message instanceof ByteString && this.#hasRoomFor(message.text.length)) {
      this.#gatheredText += message.text;
      this.size += message.text.length;
      return;
    }
    const buffer = asByteBuffer(message);
    const length = buffer.remaining;
    if (length < LARGE && cloner === undefined && this.#hasRoomFor(length)) this.#gather(buffer);
    else this.#sendOrKeep(buffer, cloner);
  }

  /** Calls `completion` when all that has been added so far is sent. */
  complete(completion: Completion): void {
    if (this.#waiting !== undefined) {
      this.#waiting.completeLast(completion);
      return;
    }
    flushLater(this);
    this.#completions ??= [];
    this.#completions.push(completion);
  }

  joinSends(): JointSends | undefined {
    const isText = gathering !== this && this.#gatheredText !== '';
    return isText ? this.#channel.writeJointly?.(this.#gatheredText, this) : undefined;
  }

  onWrittenJointly(bytes: number): void {
    this.#gatheredText = bytes === this.#gatheredText.length ? '' : this.#gatheredText.slice(bytes);
    this.size -= bytes;
    this.#unreported += bytes;
  }

  sendGathered(): void {
    const unreported = this.#unreported;
    this.#unreported = 0;
    if (unreported > 0) this.#owner.onSent(unreported);
    if (gathering === this || this.#gatheredText !== '') this.#offer(undefined);
    if (this.#waiting !== undefined) this.#sendWaiting();
  }

  flush(): void {
    this.sendGathered();
    const completions = this.#completions;
    this.#completions = undefined;
    if (completions !== undefined) this.#callBack(completions);
    this.#owner.queueChanged();
  }

  /** The channel has taken what it was last given. */
  onWritable(): void {
    if (this.#waiting === undefined || this.#sendingLength === 0) return;
    const completions = this.#waiting.consume(this.#sent(this.#sendingLength));
    this.#sendingLength = 0;
    if (this.#waiting.empty) this.#waiting = undefined;
    this.#sendWaiting();
    this.#callBack(completions);
    if (this.#waiting === undefined) this.#owner.onWaiting(false);
    this.#owner.queueChanged();
  }

  /** Keeps output flowing to a slow reader, and so keeps whatever feeds this queue from seeming stalled in turn. */
  retry(): void {
    const waiting = this.#waiting;
    const written = waiting && this.#channel.writeAhead?.(waiting.peek(this.#sendingLength + SEND_SIZE));
    if (!written) return;
    this.#sendingLength = 1;
    this.#callBack(waiting.consume(this.#sent(written)));
    this.#owner.queueChanged();
  }

  /** Fails every write that is still waiting. */
  close(error: () => Error): void {
    const failed = this.#waiting?.consume(Infinity) ?? [];
    this.#waiting = undefined;
    this.size = 0;
    this.flush();
    for (const completion of failed) this.#owner.guard(() => completion(error()));
  }

  #callBack(completions: readonly Completion[]): void {
    for (const completion of completions) this.#owner.guard(completion);
  }

  #hasRoomFor(length: number): boolean {
    return this.#waiting === undefined && this.size + length <= gatherBuffer.length;
  }

  #gather(buffer: ByteBuffer): void {
    this.#spillText();
    gathering = this;
    for (const part of buffer.toByteArrays()) {
      gatherBuffer.set(part, this.#gatheredLength);
      this.#gatheredLength += part.length;
      this.size += part.length;
    }
    buffer.tryDispose();
  }

  #spillText(): void {
    if (gathering !== this) gathering?.sendGathered();
    if (this.#gatheredText === '') return;
    this.#gatheredLength += gatherBuffer.latin1Write(this.#gatheredText, this.#gatheredLength);
    this.#gatheredText = '';
  }

  /** Writes the gathered bytes and `more` in one call. Returns how much of `more` went; the caller keeps its rest. */
  #offer(more: ByteBuffer | undefined): number {
    this.#spillText();
    const length = this.#gatheredLength;
    this.#gatheredLength = 0;
    gathering = undefined;
    const written = this.#sent(this.#channel.writeNow(gatherBuffer, length, more?.toByteArrays()));
    if (written < length) this.#startWaiting().copy(gatherBuffer.subarray(written, length));
    return Math.max(0, written - length);
  }

  #sendOrKeep(buffer: ByteBuffer, cloner: WriteOptions['cloner']): void {
    const length = buffer.remaining;
    this.size += length;
    const written = this.#waiting === undefined ? this.#offer(buffer) : 0;
    if (written === length) buffer.tryDispose();
    else if (cloner !== undefined) this.#keep(this.#clone(buffer, cloner, written), written);
    else this.#keep(buffer, written);
    this.#sendWaiting();
  }

  #clone(buffer: ByteBuffer, cloner: (message: ByteBuffer) => ByteBuffer, written: number): ByteBuffer {
    const unsent = buffer.remaining - written;
    // Uncounted meanwhile, in case the cloner throws.
    this.size -= unsent;
    const clone = cloner(buffer);
    this.size += clone.remaining - written;
    return clone;
  }

  #keep(buffer: ByteBuffer, written: number): void {
    const waiting = this.#startWaiting();
    if (!buffer.transient && buffer.remaining - written >= LARGE) {
      waiting.adopt(buffer, written);
      return;
    }
    for (const part of buffer.toByteArrays(buffer.position + written, buffer.limit)) waiting.copy(part);
    buffer.tryDispose();
  }

  #startWaiting(): WaitingBytes {
    this.#waiting ??= new WaitingBytes(this.#owner.memory);
    return this.#waiting;
  }

  #sendWaiting(): void {
    const waiting = this.#waiting;
    if (waiting === undefined) return;
    for (const completion of this.#completions ?? []) waiting.completeLast(completion);
    this.#completions = undefined;
    if (this.#sendingLength > 0) return;
    this.#sendingLength = this.#channel.writeSome(waiting.peek(SEND_SIZE));
    this.#owner.onWaiting(true);
  }

  #sent(bytes: number): number {
    this.size -= bytes;
    if (bytes > 0) this.#owner.onSent(bytes);
    return bytes;
  }
}
