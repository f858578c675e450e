import { type ByteBuffer, PooledMemoryManager } from '../buffer/index.js';
import { flushBatch } from '../chain/batch.js';
import type { Bytes, ConnectionOptions, FilterChain, FilterContext, SocketAddress } from '../chain/index.js';
import { isBytes, retainMessage } from '../chain/messages.js';
import { connectionSettings } from '../chain/settings.js';
import { ManualClock, Reactor } from '../reactor/index.js';
import { MemoryChannel } from './memory-channel.js';
import { StreamConnection } from './stream-connection.js';

export interface TestConnectionOptions extends Omit<ConnectionOptions, 'reactor' | 'memory' | 'onError'> {
  /** Which pass opens it. Default `accept`. */
  readonly openWith?: 'accept' | 'connect';
  /** Share one between connections to move them together. */
  readonly clock?: ManualClock;
  readonly remoteAddress?: SocketAddress;
}

/**
 * Runs a chain, with the real write queue, on no socket and a clock that the test moves.
 * Bytes given to `receive` are borrowed and overwritten afterwards, as on a socket.
 *
 * @example
 * const connection = new TestConnection(filterChain(echoFilter()));
 * connection.receive('ping');
 * assert.equal(connection.takeSent().toString(), 'ping');
 * connection.finish();
 */
export class TestConnection<Read = ByteBuffer, Write = Bytes> extends StreamConnection<Read, Write> {
  readonly clock: ManualClock;
  /** What filters and listeners have thrown. */
  readonly errors: Error[];
  readonly #channel: MemoryChannel;
  readonly #pool: PooledMemoryManager;
  readonly #received: Read[] = [];
  readonly #sentObjects: unknown[] = [];

  constructor(chain: FilterChain<Read, Write>, options: TestConnectionOptions = {}) {
    const {
      clock = new ManualClock(),
      openWith = 'accept',
      remoteAddress = { host: '127.0.0.1', port: 50000 },
    } = options;
    const channel = new MemoryChannel(remoteAddress);
    const memory = new PooledMemoryManager({ debug: true });
    const errors: Error[] = [];
    const onError = (error: Error): void => void errors.push(error);
    super(chain, connectionSettings({ ...options, reactor: new Reactor({ clock }), memory, onError }), channel);
    this.clock = clock;
    this.errors = errors;
    this.#channel = channel;
    this.#pool = memory;
    this.open(openWith);
  }

  /** False while a socket would be paused. Bytes given to `receive` then wait. */
  get isReading(): boolean {
    return this.#channel.reading;
  }

  /** Whether the peer has seen the end of the stream. */
  get outputEnded(): boolean {
    return this.#channel.outputEnded;
  }

  get wasReset(): boolean {
    return this.#channel.wasReset;
  }

  /** One read for each argument. A string arrives as UTF-8. */
  receive(...reads: readonly (string | Uint8Array)[]): void {
    for (const bytes of reads) if (bytes.length > 0) this.#channel.arrive(Buffer.from(bytes));
  }

  /** Hands the first filter a message of any type, to test a filter without the codec below it. */
  receiveMessage(message: unknown): void {
    this.inbound.read(1, message, undefined);
  }

  /** The peer finishes sending. */
  receiveEnd(): void {
    this.#channel.arrive(null);
  }

  receiveReset(): void {
    this.#channel.fail(Object.assign(new Error('read ECONNRESET'), { code: 'ECONNRESET', syscall: 'read' }));
  }

  /** The peer stops taking output. */
  stall(): void {
    flushBatch();
    this.#channel.window = 0;
  }

  /** The peer takes `bytes` more of the output, by default all from now on. */
  unstall(bytes = Infinity): void {
    flushBatch();
    this.#channel.widen(bytes);
  }

  /** The bytes sent since the last call. */
  takeSent(): Buffer {
    return Buffer.concat(this.takeWrites());
  }

  /** The same, as one buffer for each write to the socket. */
  takeWrites(): Buffer[] {
    flushBatch();
    return this.#channel.writes.splice(0);
  }

  /** The messages that came down the chain as something other than bytes. */
  takeSentMessages(): unknown[] {
    return this.#sentObjects.splice(0);
  }

  /** The messages that have come out of the top of the chain, and that no `read()` waited for. */
  takeReceived(): Read[] {
    return this.#received.splice(0);
  }

  override read(): Promise<Read> {
    return this.#received.length > 0 ? Promise.resolve(this.#received.shift() as Read) : super.read();
  }

  /** Closes the connection, and throws if a buffer of its pool or a timer is left over. */
  finish(): void {
    this.terminate();
    this.#pool.assertNoLeaks();
    if (this.reactor.timerCount > 0) throw new Error(`${this.reactor.timerCount} timers outlive their connection.`);
  }

  /** @internal */
  override onUnhandledMessage(message: unknown): void {
    if (this.awaitsRead) super.onUnhandledMessage(message);
    else this.#received.push(retainMessage(message) as Read);
  }

  /** @internal */
  override transmit(ctx: FilterContext): void {
    if (isBytes(ctx.message)) super.transmit(ctx);
    else this.#sentObjects.push(retainMessage(ctx.message));
  }
}
