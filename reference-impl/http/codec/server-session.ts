// One connection's side of the server codec: it reads, writes and times as the tables in server-states.ts direct.

import type { ByteBuffer, HeapBuffer } from '../../buffer/index.js';
import { ByteString, type Bytes, END_OF_INPUT, type FilterContext, type NextAction } from '../../chain/index.js';
import { REGARDLESS } from '../../chain/writing.js';
import { UsageError } from '../../errors.js';
import type { Timer } from '../../reactor/index.js';
import { HttpError } from '../errors.js';
import { BodyDecoder, contiguous } from './body-decoder.js';
import type { BodyEncoder } from './body-encoder.js';
import { HeadScanner, type ScannedHead } from './head-scanner.js';
import type { HttpLimits } from './limits.js';
import {
  CLIENT_FINISHED,
  HttpContent,
  RequestHead,
  RequestRefused,
  ResponseHead,
  refusalOf,
  switchesProtocol,
} from './messages.js';
import { ParkedInput } from './parked-input.js';
import { readRequest } from './read-request.js';
import {
  INPUT,
  type InputState,
  REQUEST,
  RESPONSE,
  type RequestState,
  type ResponseState,
  step,
} from './server-states.js';
import { writeResponse } from './write-response.js';

const CONTINUE = new ByteString('HTTP/1.1 100 Continue\r\n\r\n');
/** What every response starts with. */
const STATUS_LINE_START = 'HTTP/1.1 ';
const FIRST_PROBE_MS = 100;
/** In a shutdown: how long the system is given to hand over requests that it is known to hold. */
const SHUTDOWN_IDLE_MS = 250;

export class ServerSession {
  readonly #port: FilterContext;
  readonly #limits: HttpLimits;
  readonly #scanner: HeadScanner;
  readonly #timer: Timer;
  #requestState: RequestState = REQUEST.none;
  #responseState: ResponseState = RESPONSE.none;
  #inputState: InputState = INPUT.quiet;
  #request: RequestHead | undefined;
  /** While the request's body arrives. */
  #decoder: BodyDecoder | undefined;
  /** While the response's body leaves. */
  #encoder: BodyEncoder | undefined;
  /** The output that the client had yet to read when the connection last seemed idle. */
  #undelivered = 0;
  readonly #parked = new ParkedInput();
  /** Set in a shutdown: how much of the input that had arrived by then is still to be read. */
  #owedBytes: number | undefined;
  #idleMs: number;
  #sentEarly = 0;

  constructor(port: FilterContext, limits: HttpLimits) {
    this.#port = port;
    this.#limits = limits;
    this.#scanner = new HeadScanner('request', limits);
    this.#timer = port.connection.reactor.timer(this);
    this.#idleMs = limits.idleTimeoutMs;
    this.#timer.expireIn(this.#idleMs);
  }

  get switched(): boolean {
    return this.#responseState === RESPONSE.switched;
  }

  get encoder(): BodyEncoder | undefined {
    return this.#encoder;
  }

  read(ctx: FilterContext): NextAction {
    if (this.#requestState === REQUEST.complete) return this.#parked.add(ctx);
    const buffer = contiguous(ctx.message as ByteBuffer);
    const start = buffer.pos;
    let message: RequestHead | HttpContent | undefined;
    try {
      message = this.#decoder === undefined ? this.#readHead(buffer) : this.#readBody(this.#decoder, buffer);
    } catch (error) {
      if (error instanceof HttpError) this.#refuse(error, buffer);
      buffer.tryDispose();
      if (!(error instanceof HttpError)) throw error;
      return ctx.stop();
    }
    if (this.#owedBytes !== undefined) this.#owedBytes -= buffer.pos - start;
    const leftOver = buffer.pos < buffer.lim;
    this.#inputState = step(leftOver ? this.#inputState.on.readLeftOver : this.#inputState.on.readUsedUp);
    if (!leftOver) buffer.tryDispose();
    ctx.message = message ?? buffer;
    if (message !== undefined) return ctx.invoke(leftOver ? buffer : undefined);
    return leftOver ? ctx.rerun() : ctx.stop();
  }

  write(ctx: FilterContext): NextAction {
    const { message } = ctx;
    if (message instanceof ResponseHead && this.#responseState === RESPONSE.due) {
      const request = this.#request as RequestHead;
      if (message.status < 200 && request.version === '1.0') return ctx.stop();
      this.#writeHead(ctx, message, request);
    } else if (message instanceof HttpContent && this.#responseState.on.content !== undefined) {
      (this.#encoder as BodyEncoder).encode(ctx, message as HttpContent<Bytes>);
      if (message.last) this.#endResponse(ctx, this.#responseState.on.lastContent);
    } else {
      throw new UsageError(
        'Answer each request with one ResponseHead and, unless it is complete, HttpContent up to the last.',
      );
    }
    return ctx.invoke();
  }

  endInput(ctx: FilterContext): NextAction {
    const { empty } = this.#parked;
    this.#inputState = step(empty ? this.#inputState.on.end : this.#inputState.on.endBehindParked);
    const action = empty ? ctx.stop() : this.#parked.addEnd(ctx);
    if (this.#arriving) this.#refuse(new HttpError(400, 'The request is cut short.'));
    else if (this.#requestState === REQUEST.none) void this.#port.connection.close();
    else {
      this.#timer.expireIn(FIRST_PROBE_MS);
      this.#port.notifyUpstream(CLIENT_FINISHED);
    }
    return action;
  }

  /** Each request that has begun to arrive is answered, and the last answer says that the connection closes. */
  shutDown(): void {
    const { connection } = this.#port;
    this.#owedBytes = this.#parked.size + connection.inbound.waitingBytes + connection.unreadAtShutdown;
    this.#idleMs = SHUTDOWN_IDLE_MS;
    if (this.#requestState !== REQUEST.none || this.#scanner.started) return;
    if (this.#owedBytes === 0) void connection.close();
    else this.#timer.expireIn(this.#idleMs);
  }

  /** The connection is closing. Unless it is reset, a body that ends with the close would look complete. */
  endOutput(): void {
    if (this.#encoder?.untilClose) this.#port.connection.reset();
  }

  close(): void {
    this.#timer.cancel();
    this.#parked.drop();
  }

  expired(): void {
    const { connection } = this.#port;
    // One that is closing only waits for its output to go, and the transport times that.
    if (!connection.isOpen) return;
    const arriving = this.#arriving;
    const heldBack = connection.readingPaused || !connection.inbound.ready || this.#requestState === REQUEST.withheld;
    if (this.#inputState === INPUT.ending || this.#inputState === INPUT.ended) this.#probeClient();
    else if (heldBack) this.#timer.expireIn(arriving ? this.#limits.bodyTimeoutMs : this.#idleMs);
    else if (arriving) this.#refuse(new HttpError(408, 'The request took too long to arrive.'));
    else if (this.#requestState === REQUEST.none) this.#closeIfIdle();
  }

  /** Whether a request has begun and not ended. */
  get #arriving(): boolean {
    return this.#requestState === REQUEST.none ? this.#scanner.started : this.#requestState !== REQUEST.complete;
  }

  /** A client is not idle while it is still reading its last response. */
  #closeIfIdle(): void {
    const { connection } = this.#port;
    connection.countUndelivered((undelivered) => {
      if (this.#timer.active || this.#requestState !== REQUEST.none) return;
      if (undelivered === this.#undelivered) void connection.close();
      else this.#timer.expireIn(this.#idleMs);
      this.#undelivered = undelivered;
    });
  }

  /**
   * A client that has left looks like one that has only half-closed, until it is sent something and answers with
   * a reset. So while a response is slow to start, its first bytes go ahead one by one, ever more rarely.
   */
  #probeClient(): void {
    const byte = STATUS_LINE_START[this.#sentEarly];
    if (byte === undefined || this.#responseState !== RESPONSE.due) return;
    this.#timer.expireIn(FIRST_PROBE_MS * 2 ** this.#sentEarly++);
    this.#port.write(new ByteString(byte), REGARDLESS);
  }

  #readHead(buffer: HeapBuffer): RequestHead | undefined {
    const scanner = this.#scanner;
    const continued = scanner.started;
    const scanned = scanner.scan(buffer);
    if (scanned === undefined) {
      if (!continued) this.#timer.expireIn(scanner.started ? this.#limits.headTimeoutMs : this.#idleMs);
      return undefined;
    }
    const request = this.#interpret(scanned);
    this.#request = request;
    this.#responseState = step(this.#responseState.on.request);
    const { on } = this.#requestState;
    if (request.complete) this.#requestState = step(on.headAlone);
    else {
      this.#requestState = step(request.expectsContinue ? on.headExpecting : on.headBeforeBody);
      this.#decoder = new BodyDecoder(request.bodyLength, this.#limits);
      this.#timer.expireIn(this.#limits.bodyTimeoutMs);
    }
    return request;
  }

  #interpret(scanned: ScannedHead): RequestHead {
    try {
      return readRequest(scanned);
    } catch (error) {
      this.#request = new RequestHead(scanned.text.slice(0, scanned.methodEnd), '/');
      throw error;
    }
  }

  /** The rest of a body whose request has been answered is read and dropped (RFC 9112 §9.3). */
  #readBody(decoder: BodyDecoder, buffer: HeapBuffer): HttpContent | undefined {
    this.#requestState = step(this.#requestState.on.bodyBytes);
    const content = decoder.next(buffer);
    if (content?.last) {
      this.#requestState = step(this.#requestState.on.bodyEnd);
      this.#decoder = undefined;
    } else if (!buffer.hasRemaining) this.#timer.expireIn(this.#limits.bodyTimeoutMs);
    if (this.#responseState !== RESPONSE.sent) return content;
    content?.data?.tryDispose();
    this.#inputState = step(this.#inputState.on.readUsedUp);
    if (content?.last) this.#endExchange();
    return undefined;
  }

  #writeHead(ctx: FilterContext, head: ResponseHead, request: RequestHead): void {
    const { status } = head;
    if (this.#requestState.on.expectationSettled !== undefined) this.#settleExpectation(ctx, status, request);
    if (this.#isLastRequest()) request.keepAlive = false;
    this.#encoder = writeResponse(ctx, head, request, this.#sentEarly);
    this.#sentEarly = 0;
    const { on } = this.#responseState;
    if (switchesProtocol(request.method, status)) {
      this.#responseState = step(on.switchingHead);
      this.#switchAfter(ctx);
    } else if (status >= 200 && head.complete) this.#endResponse(ctx, on.wholeResponse);
    else this.#responseState = step(status < 200 ? on.interimHead : on.headBeforeBody);
  }

  #settleExpectation(ctx: FilterContext, status: number, request: RequestHead): void {
    if (status !== 100 && status < 200) return;
    this.#requestState = step(this.#requestState.on.expectationSettled);
    this.#timer.expireIn(this.#limits.bodyTimeoutMs);
    // RFC 9110 §10.1.1: after a refusal the client may or may not send its body, so the connection cannot go on.
    if (status >= 300) request.keepAlive = false;
    else if (status >= 200) ctx.write(CONTINUE);
  }

  #endResponse(ctx: FilterContext, next: ResponseState | undefined): void {
    const request = this.#request;
    this.#responseState = step(next);
    this.#encoder = undefined;
    // Whatever closes or reads on has to wait until these last bytes have gone down the chain.
    if (!this.#parked.empty || this.#mustClose()) this.#afterPass(ctx, request);
    else this.#afterResponse(request);
  }

  #afterPass(ctx: FilterContext, request: RequestHead | undefined): void {
    ctx.onComplete(() => this.#afterResponse(request));
  }

  /** Not a getter, since Node.js 20 calls into its runtime for a private one. */
  #mustClose(): boolean {
    return !this.#request?.keepAlive || this.#inputState === INPUT.ended || this.#isLastRequest();
  }

  #isLastRequest(): boolean {
    return this.#owedBytes !== undefined && this.#owedBytes <= (this.#decoder?.dueBytes ?? 0);
  }

  #afterResponse(request: RequestHead | undefined): void {
    if (request === this.#request && (this.#requestState === REQUEST.complete || this.#mustClose()))
      this.#endExchange();
  }

  #endExchange(): void {
    if (this.#mustClose()) {
      void this.#port.connection.close();
      return;
    }
    this.#request = undefined;
    this.#requestState = step(this.#requestState.on.next);
    this.#responseState = step(this.#responseState.on.next);
    this.#inputState = step(this.#inputState.on.next);
    if (this.#inputState === INPUT.quiet) this.#timer.expireIn(this.#idleMs);
    this.#parked.release();
  }

  #switchAfter(ctx: FilterContext): void {
    ctx.onComplete(() => {
      this.#responseState = step(this.#responseState.on.headGone);
      this.#timer.cancel();
      this.#parked.release();
      if (this.#inputState === INPUT.ended) this.#port.notifyUpstream(END_OF_INPUT);
    });
  }

  #refuse(error: HttpError, input?: HeapBuffer): void {
    const { connection } = this.#port;
    if (this.#responseState === RESPONSE.none || this.#responseState === RESPONSE.due) {
      // A HEAD request must not get the text, even when it could not be read.
      const request = this.#request ?? new RequestHead(this.#scanner.refusedHeadRequest(input) ? 'HEAD' : 'GET', '/');
      request.keepAlive = false;
      const ctx = this.#port.copy();
      writeResponse(ctx, refusalOf(error), request);
      ctx.write(ctx.message, REGARDLESS);
    }
    this.#port.notifyUpstream(new RequestRefused(error));
    void connection.close(error);
  }
}
