import type { AnyConnection } from '../../chain/index.js';
import { toError } from '../../errors.js';
import type { BodyStream } from '../body-stream.js';
import type { RequestHead } from '../codec/messages.js';
import { HttpError } from '../errors.js';
import type { Exchange } from './exchange.js';
import type { HttpHandler } from './handler.js';
import type { HttpProbe } from './probe.js';
import { HttpRequest } from './request.js';
import { HttpResponse } from './response.js';
import type { ResponseOwner } from './response-output.js';

export interface DispatchSettings {
  readonly handler: HttpHandler;
  readonly scheme: 'http' | 'https';
  readonly probes: readonly HttpProbe[];
  readonly outputBufferBytes: number;
  readonly autoContinue: boolean;
}

/** Runs a server's handler for each exchange, answers for it when it fails, and tells the probes. It keeps no state. */
export class Dispatcher implements ResponseOwner {
  readonly outputBufferBytes: number;
  readonly #settings: DispatchSettings;

  constructor(settings: DispatchSettings) {
    this.outputBufferBytes = settings.outputBufferBytes;
    this.#settings = settings;
  }

  /** The caller feeds `body`, and is the source that it pauses. What a probe throws reaches the caller. */
  begin(exchange: Exchange, head: RequestHead, body: BodyStream | undefined): void {
    const settings = this.#settings;
    const request = new HttpRequest(exchange, head, settings.scheme, body);
    const response = new HttpResponse(this, request);
    exchange.response = response;
    if (settings.probes.length > 0) this.#reportRequest(request);
    try {
      const result = settings.handler(request, response);
      if (result instanceof Promise) failIfRejected(result, response);
    } catch (error) {
      response.fail(error);
    }
    // After the handler's first step, so that a refusal spares the client its upload.
    if (head.expectsContinue && settings.autoContinue && !response.committed) response.sendInterim(100);
  }

  reportRefusal(connection: AnyConnection, error: HttpError): void {
    for (const probe of this.#settings.probes) probe.onRefusal?.(connection, error);
  }

  onResponseEnd(response: HttpResponse, error: Error | undefined): void {
    if (this.#settings.probes.length > 0) this.#reportResponse(response, error);
    const { exchange, bodyStream, wireBody } = response.request;
    // In HTTP/1, ending a response can start the next request before this is called.
    if (exchange.response === response) exchange.response = undefined;
    if (wireBody === undefined) return;
    if (error !== undefined) wireBody.fail(error);
    wireBody.discard();
    bodyStream?.discard();
  }

  answerFailure(response: HttpResponse, thrown: unknown): void {
    const error = toError(thrown);
    const { connection } = response.request;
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

  #reportRequest(request: HttpRequest): void {
    for (const probe of this.#settings.probes) probe.onRequest?.(request);
  }

  #reportResponse(response: HttpResponse, error: Error | undefined): void {
    for (const probe of this.#settings.probes) probe.onResponse?.(response, error);
  }
}

function failIfRejected(result: Promise<unknown>, response: HttpResponse): void {
  result.catch((error) => response.fail(error));
}
