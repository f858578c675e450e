import type { FileHandle } from 'node:fs/promises';
import type { Duplex } from 'node:stream';
import {
  type AnyFilter,
  type Bytes,
  type Completion,
  type FilterContext,
  WriteQueueFullError,
} from '../../chain/index.js';
import { dropMessage } from '../../chain/messages.js';
import { REGARDLESS, settled } from '../../chain/writing.js';
import { UsageError } from '../../errors.js';
import type { BodyStream } from '../body-stream.js';
import { sizeOf } from '../codec/body-encoder.js';
import { HttpContent, hasNoBody, ResponseHead } from '../codec/messages.js';
import { checkFinalStatus } from '../codec/status-line.js';
import { type HeadersInit, HttpHeaders } from '../headers.js';
import { switchProtocol } from '../switch-protocol.js';
import { CodedOutput } from './coded-output.js';
import { OutputBuffer } from './output-buffer.js';
import type { HttpRequest } from './request.js';
import { type FileRange, sendFile } from './send-file.js';

/** `length` is that of the whole body, if it is known. */
export type CommitListener = (length: number | undefined) => void;

/** @internal What a response needs of its connection's exchange. */
export interface ResponseOwner {
  readonly port: FilterContext;
  readonly codec: AnyFilter;
  readonly outputBufferBytes: number;
  answerFailure(response: HttpResponse, thrown: unknown): void;
  onResponseEnd(response: HttpResponse, error: Error | undefined): void;
}

/** What few responses need. */
interface Extras {
  readonly commitListeners: CommitListener[];
  readonly endListeners: Completion[];
  trailers: HttpHeaders | undefined;
  coder: Duplex | undefined;
  coded: CodedOutput | undefined;
  buffered: OutputBuffer | undefined;
  error: Error | undefined;
}

/**
 * Output is held back until it outgrows the output buffer, is flushed, or ends. That commits the response:
 * its head is sent and can no longer change. A body that ends before then gets a Content-Length.
 *
 * @example
 * response.headers.set('Content-Type', 'text/csv');
 * for (const row of rows) if (!response.write(row)) await response.drained();
 * response.end();
 */
export class HttpResponse {
  declare status: number;
  /** By default, the usual phrase for the status. */
  declare reason: string | undefined;
  declare headers: HttpHeaders;
  declare readonly request: HttpRequest;
  /** @internal */ declare state: 'open' | 'committed' | 'ending' | 'ended' | 'aborted';
  /** @internal */ declare readonly owner: ResponseOwner;
  /** @internal */ declare extras: Extras | undefined;

  /** @internal */
  constructor(owner: ResponseOwner, request: HttpRequest) {
    this.status = 200;
    this.reason = undefined;
    this.headers = new HttpHeaders();
    this.request = request;
    this.state = 'open';
    this.owner = owner;
    this.extras = undefined;
  }

  get committed(): boolean {
    return this.state !== 'open';
  }

  /** True after `end`, and once the response has been cut off. */
  get ended(): boolean {
    return this.state !== 'open' && this.state !== 'committed';
  }

  /** Sent after a chunked body. Setting any before the commit makes the body chunked. */
  get trailers(): HttpHeaders {
    this.#extras.trailers ??= new HttpHeaders();
    return this.#extras.trailers;
  }

  get canWrite(): boolean {
    return !this.ended && (this.extras?.coded?.ready ?? this.request.connection.canWrite);
  }

  /**
   * Returns false when the writer must wait for `drained()`. A string goes out as UTF-8. Bytes are not copied.
   * @throws WriteQueueFullError if the writer has not waited.
   */
  write(chunk: Bytes): boolean {
    if (this.#isOver(chunk)) return false;
    const { connection } = this.request;
    if (this.state === 'committed' && !this.canWrite && connection.isOpen) {
      throw new WriteQueueFullError(
        connection.queuedBytes + (this.extras?.coded?.queuedBytes ?? 0),
        connection.writeQueueLimit,
      );
    }
    return this.#put(chunk);
  }

  /** Commits the response, and sends what is buffered. */
  flush(): void {
    if (this.state === 'open') this.#commit(undefined, false);
    if (this.state === 'committed') this.extras?.coded?.flush();
  }

  end(chunk?: Bytes): void {
    if ((this.ended && chunk === undefined) || this.#isOver(chunk)) return;
    if (this.state === 'open') this.#commit(chunk, true);
    else this.#endBody(chunk);
  }

  /** Ends with this body and Content-Type. */
  send(body: Bytes, contentType?: string): void {
    const type = contentType ?? (typeof body === 'string' ? 'text/plain; charset=utf-8' : 'application/octet-stream');
    if (contentType !== undefined || !this.headers.has('content-type')) this.headers.set('Content-Type', type);
    this.end(body);
  }

  json(value: unknown): void {
    this.send(JSON.stringify(value), 'application/json');
  }

  /** Ends with a file, or a range of one, as the body. Sets Content-Length. Leaves a handle open. */
  sendFile(file: string | FileHandle, range?: FileRange): Promise<void> {
    return sendFile(this, file, range);
  }

  /** Commits, sends `body` as it arrives and no faster than the client reads, and ends with its trailers. */
  relay(body: BodyStream, keepTrailer: (name: string) => boolean = () => true): void {
    this.flush();
    body.pipe({
      data: (piece) => {
        if (this.#isOver(piece) || this.#put(piece)) return;
        body.pause();
        this.whenWritable(() => body.resume());
      },
      end: (trailers) => {
        for (const [name, value] of trailers ?? []) if (keepTrailer(name)) this.trailers.add(name, value);
        this.end();
      },
      error: (error) => this.abort(error),
    });
    this.onEnd(() => body.discard());
  }

  /** Resolves when `canWrite` is true, and rejects if the client has gone. */
  drained(): Promise<void> {
    return settled((completion) => this.whenWritable(completion));
  }

  whenWritable(listener: Completion): void {
    if (this.state === 'aborted') listener(this.extras?.error);
    else if (this.extras?.coded) this.extras.coded.whenReady(listener);
    else this.request.connection.whenWritable(listener);
  }

  /** Forgets the status, the fields and the buffered output. */
  reset(): void {
    this.#checkOpen('reset');
    this.status = 200;
    this.reason = undefined;
    this.headers = new HttpHeaders();
    this.#extras.buffered?.drop();
    this.#extras.trailers = undefined;
    this.#extras.coder = undefined;
  }

  /** Sends a 1xx response now. An HTTP/1.0 client gets none. */
  sendInterim(status: number, headers?: HeadersInit): void {
    if (status < 100 || status > 199 || status === 101)
      throw new UsageError(`${status} is not an interim status. For 101, use upgrade().`);
    if (this.state === 'aborted') return;
    this.#checkOpen('sendInterim');
    this.owner.port.write(new ResponseHead(status, new HttpHeaders(headers)), REGARDLESS);
  }

  /** Answers 101 (200 to CONNECT), and puts `filters` in the place of HTTP. They get an accept pass of their own. */
  upgrade(...filters: AnyFilter[]): void {
    if (this.state === 'aborted') return;
    this.#checkOpen('upgrade');
    const { connection, method, offersUpgrade } = this.request;
    if (method !== 'CONNECT' && !offersUpgrade)
      throw new UsageError('This client offers no upgrade. Check request.offersUpgrade first.');
    this.status = method === 'CONNECT' ? 200 : 101;
    if (this.status === 101) this.headers.set('Connection', 'Upgrade');
    switchProtocol(connection, this.owner.codec, filters, 'accept', () => this.#finish(this.#head(true)));
  }

  /** Acts as if the handler had thrown `error`. For code in a callback, which has nobody to throw to. */
  fail(error: unknown): void {
    this.request.connection.guard(() => this.owner.answerFailure(this, error));
  }

  /** Cuts the response off so that the client can tell, and closes the connection. */
  abort(error: Error = new Error('The response was aborted.')): void {
    if (this.state === 'ended' || this.state === 'aborted') return;
    this.state = 'aborted';
    this.#extras.error = error;
    this.#extras.buffered?.drop();
    void this.request.connection.close(error);
    this.#announceEnd(error);
  }

  /** Calls `listener` just before the head is sent, while it can still change. The last one added runs first. */
  beforeCommit(listener: CommitListener): void {
    this.#checkOpen('beforeCommit');
    this.#extras.commitListeners.push(listener);
  }

  /** Calls `listener` when the response has ended, with an error if it was cut off. */
  onEnd(listener: Completion): void {
    if (this.state === 'ended' || this.state === 'aborted') listener(this.extras?.error);
    else this.#extras.endListeners.push(listener);
  }

  /** Passes the body through a stream, such as `createGzip()`, and drops Content-Length. Works in `beforeCommit` too. */
  encodeWith(coder: Duplex): void {
    this.#checkOpen('encodeWith');
    this.#extras.coder = coder;
  }

  /** @internal A filter below has refused this response's output, which may have been its last. */
  onOutputFailed(error: Error): void {
    this.#extras.error = error;
    this.abort(error);
  }

  #put(chunk: Bytes): boolean {
    if (this.state === 'open') {
      const extras = this.#extras;
      extras.buffered ??= new OutputBuffer();
      extras.buffered.add(chunk);
      if (extras.buffered.size > this.owner.outputBufferBytes) this.#commit(undefined, false);
    } else if (this.extras?.coded) this.extras.coded.write(chunk);
    else this.owner.port.write(new HttpContent(chunk, false), REGARDLESS);
    return this.canWrite;
  }

  #commit(chunk: Bytes | undefined, last: boolean): void {
    const { extras } = this;
    const content = extras?.buffered === undefined ? chunk : extras.buffered.take(chunk);
    if (extras !== undefined) {
      for (let listener = extras.commitListeners.pop(); listener; listener = extras.commitListeners.pop()) {
        listener(last ? sizeOf(content) : undefined);
      }
      if (extras.coder) this.headers.delete('content-length');
    }
    // Throws for a bad status or reason while the handler can still be answered with a 500.
    if (this.status !== 200 || this.reason !== undefined) checkFinalStatus(this.status, this.reason);
    const head = this.#head(last && !extras?.coder && !extras?.trailers?.size);
    if (head.complete) {
      head.content = content;
      this.#finish(head);
      return;
    }
    this.state = 'committed';
    this.owner.port.write(head, REGARDLESS);
    if (extras?.coder && !hasNoBody(this.request.method, this.status)) this.#startCoder(extras.coder);
    if (last) this.#endBody(content);
    else if (content !== undefined) this.#put(content);
  }

  #head(complete: boolean): ResponseHead {
    const head = new ResponseHead(this.status, this.headers);
    head.reason = this.reason;
    head.complete = complete;
    return head;
  }

  #startCoder(coder: Duplex): void {
    const extras = this.#extras;
    const finish = (): void => this.#finish(new HttpContent(undefined, true, extras.trailers));
    extras.coded = new CodedOutput(coder, this.owner.port, finish, (error) => this.abort(error));
  }

  #endBody(chunk: Bytes | undefined): void {
    const coded = this.extras?.coded;
    if (coded === undefined) {
      this.#finish(new HttpContent(chunk, true, this.extras?.trailers));
      return;
    }
    this.state = 'ending';
    if (chunk !== undefined) coded.write(chunk);
    coded.end();
  }

  #finish(message: ResponseHead | HttpContent<Bytes>): void {
    this.state = 'ended';
    this.owner.port.write(message, REGARDLESS);
    this.#announceEnd(this.extras?.error);
  }

  #announceEnd(error: Error | undefined): void {
    this.owner.onResponseEnd(this, error);
    if (this.extras === undefined) return;
    this.extras.coded?.destroy(error);
    for (const listener of this.extras.endListeners.splice(0)) this.request.connection.guard(() => listener(error));
  }

  /** Output for a client that has gone is dropped: its handler cannot have known in time. */
  #isOver(chunk: Bytes | undefined): boolean {
    if (!this.ended) return false;
    if (this.state !== 'aborted') throw new UsageError('This response has ended. Nothing more can be written to it.');
    dropMessage(chunk);
    return true;
  }

  #checkOpen(method: string): void {
    if (this.state !== 'open' && this.state !== 'aborted')
      throw new UsageError(`${method}() must come before the response is committed.`);
  }

  get #extras(): Extras {
    this.extras ??= {
      commitListeners: [],
      endListeners: [],
      trailers: undefined,
      coder: undefined,
      coded: undefined,
      buffered: undefined,
      error: undefined,
    };
    return this.extras;
  }
}
