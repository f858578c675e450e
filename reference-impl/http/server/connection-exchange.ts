import type { AnyConnection, AnyFilter, Bytes, Completion, FilterContext } from '../../chain/index.js';
import { REGARDLESS } from '../../chain/writing.js';
import { type FileSpan, isBare, sendFileDirectly } from '../../transport/direct-transfer.js';
import { BodyStream } from '../body-stream.js';
import type { HttpContent, RequestHead, ResponseHead } from '../codec/messages.js';
import { bodyEncoderOf } from '../codec/server-codec.js';
import { switchProtocol } from '../switch-protocol.js';
import type { Exchange, PendingResponse } from './exchange.js';

/** HTTP/1's exchange, which has the whole connection. The codec lets one request through at a time, so one serves all. */
export class ConnectionExchange implements Exchange {
  readonly connection: AnyConnection;
  response: PendingResponse | undefined = undefined;
  readonly #port: FilterContext;
  readonly #codec: AnyFilter;
  #body: BodyStream | undefined;

  constructor(port: FilterContext, codec: AnyFilter) {
    this.connection = port.connection;
    this.#port = port;
    this.#codec = codec;
  }

  get isOpen(): boolean {
    return this.connection.isOpen;
  }

  get canWrite(): boolean {
    return this.connection.canWrite;
  }

  get queuedBytes(): number {
    return this.connection.queuedBytes;
  }

  get writeQueueLimit(): number {
    return this.connection.writeQueueLimit;
  }

  whenWritable(listener: Completion): void {
    this.connection.whenWritable(listener);
  }

  write(message: ResponseHead | HttpContent<Bytes>): void {
    this.#port.write(message, REGARDLESS);
  }

  async sendFileDirectly(span: FileSpan): Promise<number> {
    const { connection } = this;
    const own = [this.#codec, this.#port.filter];
    const encoder = bodyEncoderOf(connection);
    if (!encoder?.hasLength || !isBare(connection, own)) return 0;
    await connection.flush();
    if (encoder !== bodyEncoderOf(connection)) return 0;
    return encoder.bypass(span.length, (length) => sendFileDirectly(connection, own, { ...span, length }));
  }

  abort(error: Error): void {
    void this.connection.close(error);
  }

  switchProtocol(filters: readonly AnyFilter[], lastWords: () => void): void {
    switchProtocol(this.connection, this.#codec, filters, 'accept', lastWords);
  }

  /** The body of the next request, if it has one. */
  openBody(head: RequestHead): BodyStream | undefined {
    this.#body = head.complete ? undefined : new BodyStream(this.connection);
    return this.#body;
  }

  feedBody({ data, last, trailers }: HttpContent): void {
    const body = this.#body;
    if (data !== undefined) body?.push(data);
    if (last) body?.end(trailers);
  }

  /** Before the commit the codec finds out whether the client has left. After it, only more output would tell. */
  watchSilentClient(limitMs: number): void {
    const { connection, response } = this;
    if (response === undefined || limitMs === Infinity) return;
    let sent = connection.bytesWritten;
    const timer = connection.reactor.schedule(limitMs, () => {
      const silent = response.committed && connection.bytesWritten === sent && connection.queuedBytes === 0;
      if (silent) response.abort(connection.closedError());
      else timer.expireIn(limitMs);
      sent = connection.bytesWritten;
    });
    response.onEnd(() => timer.cancel());
  }
}
