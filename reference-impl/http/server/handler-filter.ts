import {
  type AnyConnection,
  type AnyFilter,
  Attribute,
  type ChainEvent,
  type ConnectionProbe,
  type Filter,
  type FilterContext,
  type NextAction,
} from '../../chain/index.js';
import { toError } from '../../errors.js';
import { BodyStream } from '../body-stream.js';
import { CLIENT_FINISHED, type HttpContent, RequestHead, RequestRefused } from '../codec/messages.js';
import { HttpError } from '../errors.js';
import type { HttpHandler } from './handler.js';
import { HttpRequest } from './request.js';
import { HttpResponse, type ResponseOwner } from './response.js';

/** Observes requests, as well as connections and their queues. */
export interface HttpProbe extends ConnectionProbe {
  onRequest?(request: HttpRequest): void;
  /** The response has ended, with an error if it was cut off. */
  onResponse?(response: HttpResponse, error: Error | undefined): void;
  /** What arrived could not be read as a request, or broke a limit. */
  onRefusal?(connection: AnyConnection, error: HttpError): void;
}

export interface HandlerSettings {
  readonly handler: HttpHandler;
  readonly codec: AnyFilter;
  readonly scheme: 'http' | 'https';
  readonly probes: readonly HttpProbe[];
  readonly outputBufferBytes: number;
  readonly autoContinue: boolean;
  readonly halfCloseTimeoutMs: number;
}

/** Runs the handler for each request of one connection. */
class Exchanges implements ResponseOwner {
  readonly port: FilterContext;
  readonly codec: AnyFilter;
  readonly outputBufferBytes: number;
  readonly #settings: HandlerSettings;
  #response: HttpResponse | undefined;
  #body: BodyStream | undefined;

  constructor(port: FilterContext, settings: HandlerSettings) {
    this.port = port;
    this.codec = settings.codec;
    this.outputBufferBytes = settings.outputBufferBytes;
    this.#settings = settings;
  }

  begin(head: RequestHead): void {
    const settings = this.#settings;
    const { connection } = this.port;
    this.#body = head.complete ? undefined : new BodyStream(connection);
    const request = new HttpRequest(connection, head, settings.scheme, this.#body);
    const response = new HttpResponse(this, request);
    this.#response = response;
    for (const probe of settings.probes) probe.onRequest?.(request);
    try {
      const result = settings.handler(request, response);
      if (result instanceof Promise) result.catch((error) => response.fail(error));
    } catch (error) {
      response.fail(error);
    }
    // After the handler's first step, so that a refusal spares the client its upload.
    if (head.expectsContinue && settings.autoContinue && !response.committed) response.sendInterim(100);
  }

  feed({ data, last, trailers }: HttpContent): void {
    const body = this.#body;
    if (data !== undefined) body?.push(data);
    if (last) body?.end(trailers);
  }

  refuse(error: HttpError): void {
    for (const probe of this.#settings.probes) probe.onRefusal?.(this.port.connection, error);
    this.cutOff(error);
  }

  /** Before the commit the codec finds out whether the client has left. After it, only more output would tell. */
  watchSilentClient(): void {
    const { connection } = this.port;
    const limitMs = this.#settings.halfCloseTimeoutMs;
    const response = this.#response;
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

  onOutputFailed(error: Error): void {
    this.#response?.onOutputFailed(error);
  }

  cutOff(error: Error | undefined): void {
    this.#response?.abort(error ?? this.port.connection.closedError());
  }

  onResponseEnd(response: HttpResponse, error: Error | undefined): void {
    for (const probe of this.#settings.probes) probe.onResponse?.(response, error);
    const { bodyStream, wireBody } = response.request;
    // Ending a response can start the next request, before this is called.
    if (this.#response === response) this.#response = undefined;
    if (wireBody === undefined) return;
    if (error !== undefined) wireBody.fail(error);
    wireBody.discard();
    bodyStream?.discard();
  }

  answerFailure(response: HttpResponse, thrown: unknown): void {
    const error = toError(thrown);
    const { connection } = this.port;
    if (!(error instanceof HttpError)) connection.settings.onError(error, connection);
    if (response.committed) {
      if (!response.ended) response.abort(error);
      return;
    }
    response.reset();
    response.status = error instanceof HttpError ? error.status : 500;
    // The rest of a body that is too large is not worth reading.
    if (response.status === 413) response.headers.set('Connection', 'close');
    response.send(error instanceof HttpError ? `${error.message}\n` : 'The server failed to answer.\n');
  }
}

const EXCHANGES = new Attribute<Exchanges>('http exchanges');

/** The top of an HTTP server's chain. */
export function handlerFilter(settings: HandlerSettings): Filter {
  const start = (ctx: FilterContext): Exchanges => EXCHANGES.set(ctx.connection, new Exchanges(ctx.port(), settings));
  return {
    handleRead(ctx: FilterContext<RequestHead | HttpContent>): NextAction {
      const exchanges = EXCHANGES.get(ctx.connection) ?? start(ctx);
      if (ctx.message instanceof RequestHead) exchanges.begin(ctx.message);
      else exchanges.feed(ctx.message);
      return ctx.stop();
    },

    handleEvent(ctx: FilterContext, event: ChainEvent): NextAction {
      if (event instanceof RequestRefused) (EXCHANGES.get(ctx.connection) ?? start(ctx)).refuse(event.error);
      else if (event === CLIENT_FINISHED) EXCHANGES.get(ctx.connection)?.watchSilentClient();
      return ctx.invoke();
    },

    handleError(ctx: FilterContext, error: Error): void {
      EXCHANGES.get(ctx.connection)?.onOutputFailed(error);
    },

    handleClose(ctx: FilterContext): NextAction {
      EXCHANGES.get(ctx.connection)?.cutOff(undefined);
      return ctx.invoke();
    },
  };
}
