// The engine never hears that the wire has ended. So when it reports an end, that was a close_notify, and an end
// of the wire without one is a truncation.
import { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { type ByteBuffer, HeapBuffer } from '../../buffer/index.js';
import {
  type AnyConnection,
  asByteBuffer,
  type Completion,
  ConnectionClosedError,
  END_OF_INPUT,
  type FilterContext,
  type NextAction,
  TimeoutError,
} from '../../chain/index.js';
import type { Timer } from '../../reactor/index.js';
import { clientEngine, describe, type EngineListener, serverEngine, type TlsInfo } from './engine.js';
import { TlsError, TlsTruncatedError } from './errors.js';
import type { TlsSettings } from './options.js';

interface Unsent {
  readonly length: number;
  readonly completion: Completion | undefined;
}

/** The TLS state of one connection. */
export class TlsSession implements EngineListener {
  secure = false;
  readonly #connection: AnyConnection;
  readonly #settings: TlsSettings;
  readonly #wire: Duplex;
  readonly #socket: TLSSocket;
  readonly #handshakeTimer: Timer;
  readonly #unsent = new Set<Unsent>();
  readonly #port: FilterContext;
  /** The accept or connect pass, which waits for the handshake. */
  #opening: FilterContext | undefined;
  #flushing: FilterContext | undefined;
  #ending: FilterContext | undefined;
  #inputEnded = false;
  #info: TlsInfo | undefined;

  constructor(ctx: FilterContext, settings: TlsSettings, mode: 'server' | 'client') {
    const { connection } = ctx;
    this.#connection = connection;
    this.#settings = settings;
    this.#port = ctx.port();
    this.#opening = ctx.operation === 'accept' || ctx.operation === 'connect' ? ctx : undefined;
    this.#wire = new Duplex({
      read: () => {},
      write: (record: Buffer, _encoding, done) =>
        this.#port.write(HeapBuffer.wrap(record), { ignoreLimit: true, completion: (error) => error || done() }),
      final: (done) => {
        this.#ending?.resumeNext();
        done();
      },
    });
    const host = connection.requestedHost ?? connection.remoteAddress?.host ?? '';
    this.#socket =
      mode === 'server' ? serverEngine(this.#wire, settings, this) : clientEngine(this.#wire, settings, host, this);
    this.#socket.on('data', (plain: Buffer) => this.secure && this.#port.emit(HeapBuffer.wrap(plain)));
    this.#socket.on('end', () => this.#endInput());
    this.#handshakeTimer = connection.reactor.schedule(settings.handshakeTimeoutMs, () =>
      connection.terminate(new TimeoutError('the TLS handshake', settings.handshakeTimeoutMs, 'handshakeTimeoutMs')),
    );
  }

  get info(): TlsInfo | undefined {
    if (this.secure && !this.#socket.destroyed) this.#info ??= describe(this.#socket);
    return this.#info;
  }

  onSecure(): void {
    const opening = this.#opening;
    this.secure = true;
    this.#opening = undefined;
    this.#handshakeTimer.cancel();
    opening?.resumeNext();
  }

  onFailure(cause: Error): void {
    if (this.#connection.closeReason !== undefined) return;
    const error = new TlsError(cause);
    this.#connection.settings.onError(error, this.#connection);
    this.#connection.terminate(error);
  }

  decrypt(records: ByteBuffer): void {
    if (!this.#inputEnded) this.#wire.push(records.getBytes());
    records.tryDispose();
  }

  /** The plain bytes count against the write queue's limit until their records have gone. */
  encrypt(ctx: FilterContext): void {
    const message = asByteBuffer(ctx.message);
    const plain = message.getBytes(message.remaining, message.position);
    const unsent = { length: plain.length, completion: ctx.completion };
    message.tryDispose();
    ctx.completion = undefined;
    this.#unsent.add(unsent);
    if (!this.#socket.writableCorked) {
      // Writes of one turn share records, as they share a system call without TLS.
      this.#socket.cork();
      process.nextTick(() => this.#socket.uncork());
    }
    this.#socket.write(plain, (error) => error || this.#settle(unsent, undefined));
    this.#connection.reserve(plain.length);
  }

  flush(ctx: FilterContext): NextAction {
    if (this.#unsent.size === 0) return ctx.invoke();
    this.#flushing = ctx;
    return ctx.suspend();
  }

  /** Holds the end of the stream back until all output and the close_notify have gone. */
  endOutput(ctx: FilterContext): NextAction {
    if (!this.secure && !this.#connection.isOpen) return ctx.invoke();
    this.#ending = ctx;
    this.#socket.end();
    return ctx.suspend();
  }

  /** The wire has ended. The engine gets a turn first, in case it has yet to report a close_notify. */
  endWire(ctx: FilterContext): NextAction {
    if (this.#inputEnded) return ctx.stop();
    setImmediate(() => {
      // Completes behind all plain text that is still on its way up.
      ctx.onComplete(() => {
        if (this.#settings.allowTruncation || !this.secure) this.#endInput();
        else if (!this.#inputEnded) void this.#connection.close(new TlsTruncatedError());
      });
      ctx.resume(ctx.stop());
    });
    return ctx.suspend();
  }

  close(): void {
    this.#handshakeTimer.cancel();
    this.#flushing = this.#ending = undefined;
    this.#socket.destroy();
    for (const unsent of this.#unsent)
      this.#settle(unsent, new ConnectionClosedError(this.#connection.closeReason?.error));
  }

  #endInput(): void {
    if (this.#inputEnded) return;
    this.#inputEnded = true;
    if (this.secure) this.#port.notifyUpstream(END_OF_INPUT);
    else this.#connection.terminate(new TlsError(new Error('the peer closed during the handshake')));
  }

  #settle(unsent: Unsent, error: Error | undefined): void {
    if (!this.#unsent.delete(unsent)) return;
    this.#connection.guard(() => unsent.completion?.(error));
    this.#connection.unreserve(unsent.length);
    if (this.#unsent.size > 0) return;
    const flushing = this.#flushing;
    this.#flushing = undefined;
    flushing?.resumeNext();
  }
}
