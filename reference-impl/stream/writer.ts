import { checkRange } from '../buffer/cursor.js';
import { ByteBuffer, type ByteOrder, HeapBuffer, type MemoryManager, plainMemory } from '../buffer/index.js';
import { toError } from '../errors.js';
import { StreamClosedError } from './errors.js';
import { bytesOf, type NumberArray, reorder } from './number-array.js';
import type { Encoder } from './transformer.js';

export interface StreamWriterOptions {
  /** Default big-endian. */
  order?: ByteOrder;
  /** How much is collected before it is sent without a flush. Default 8 KiB. */
  bufferSize?: number;
  memory?: MemoryManager;
}

/** Where a writer's buffers go. */
export interface StreamSink {
  /** Takes the buffer over, keeps the order of calls, and settles when it has been sent. */
  write(buffer: ByteBuffer): Promise<unknown>;
  /** Called once, when the writer is closed. */
  end?(): void;
}

/**
 * Collects values into buffers. Awaiting `flush()` now and then keeps a writer to the pace of its peer.
 *
 * @example
 * await new StreamWriter(connection).writeUint8(4).writeString('ping').flush();
 */
export class StreamWriter {
  order: ByteOrder;
  readonly #sink: StreamSink;
  readonly #bufferSize: number;
  readonly #memory: MemoryManager;
  #buffer: HeapBuffer | undefined;
  #sent: Promise<void> = Promise.resolve();
  #failure: Error | undefined;
  #closed = false;

  constructor(sink: StreamSink, options: StreamWriterOptions = {}) {
    this.#sink = sink;
    this.order = options.order ?? 'big-endian';
    this.#bufferSize = options.bufferSize ?? 8 * 1024;
    this.#memory = options.memory ?? plainMemory;
    checkRange('option bufferSize', this.#bufferSize, 8, 2 ** 30);
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** Copies a typed array, or takes a buffer over. */
  write(source: NumberArray | ByteBuffer): this {
    const content =
      source instanceof ByteBuffer
        ? source
        : HeapBuffer.wrap(reorder(Buffer.from(bytesOf(source)), source.BYTES_PER_ELEMENT, this.order));
    if (content.remaining < this.#bufferSize || this.closed) {
      try {
        return this.#put(content.remaining, (buffer) => buffer.put(content.toBytes()));
      } finally {
        content.tryDispose();
      }
    }
    this.#sendCollected();
    this.#send(content.retain());
    return this;
  }

  encode<Message>(encoder: Encoder<Message>, message: Message): this {
    return this.write(encoder.encode(message, this.#memory));
  }

  writeString(text: string, encoding: BufferEncoding = 'utf8'): this {
    return this.write(HeapBuffer.from(text, encoding));
  }

  writeBooleans(values: readonly boolean[]): this {
    return this.write(Uint8Array.from(values, Number));
  }

  writeBoolean(value: boolean): this {
    return this.writeUint8(Number(value));
  }

  writeUint8(value: number): this {
    return this.#put(1, (buffer) => buffer.putUint8(value));
  }

  writeInt8(value: number): this {
    return this.#put(1, (buffer) => buffer.putInt8(value));
  }

  writeUint16(value: number): this {
    return this.#put(2, (buffer) => buffer.putUint16(value));
  }

  writeInt16(value: number): this {
    return this.#put(2, (buffer) => buffer.putInt16(value));
  }

  writeUint32(value: number): this {
    return this.#put(4, (buffer) => buffer.putUint32(value));
  }

  writeInt32(value: number): this {
    return this.#put(4, (buffer) => buffer.putInt32(value));
  }

  writeBigUint64(value: bigint): this {
    return this.#put(8, (buffer) => buffer.putBigUint64(value));
  }

  writeBigInt64(value: bigint): this {
    return this.#put(8, (buffer) => buffer.putBigInt64(value));
  }

  writeFloat32(value: number): this {
    return this.#put(4, (buffer) => buffer.putFloat32(value));
  }

  writeFloat64(value: number): this {
    return this.#put(8, (buffer) => buffer.putFloat64(value));
  }

  /** Sends what has been collected, and waits until everything written so far has gone. */
  async flush(): Promise<void> {
    this.#sendCollected();
    await this.#sent;
    if (this.#failure) throw this.#failure;
  }

  /** Flushes, then ends the sink. */
  async close(): Promise<void> {
    const wasOpen = !this.#closed;
    this.#closed = true;
    await this.flush();
    if (wasOpen) this.#sink.end?.();
  }

  /** Closes at once, and drops what has not been sent. A flush then fails if that was anything. */
  abort(cause?: Error): void {
    if (cause !== undefined || this.#buffer?.position) this.#failure ??= new StreamClosedError(cause);
    this.#closed = true;
    this.#buffer?.dispose();
    this.#buffer = undefined;
  }

  #put(size: number, put: (buffer: HeapBuffer) => void): this {
    if (this.closed) throw this.#failure ?? new StreamClosedError();
    if (this.#buffer !== undefined && this.#buffer.remaining < size) this.#sendCollected();
    this.#buffer ??= this.#memory.allocate(this.#bufferSize);
    this.#buffer.order = this.order;
    put(this.#buffer);
    return this;
  }

  #sendCollected(): void {
    const buffer = this.#buffer?.flip();
    this.#buffer = undefined;
    if (buffer?.hasRemaining) this.#send(buffer);
    else buffer?.dispose();
  }

  #send(buffer: ByteBuffer): void {
    const earlier = this.#sent;
    this.#sent = this.#sink.write(buffer).then(
      () => earlier,
      (error: unknown) => this.abort(toError(error)),
    );
  }
}
