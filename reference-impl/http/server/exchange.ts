// An exchange is one request and its response, on whatever carries them: the whole of an HTTP/1 connection, or one
// stream of a multiplexed one. All that runs above it (handlers, request filters, the proxy) writes, waits and aborts
// through the exchange and never through the connection, so what happens to one stream leaves the others alone.
// A protocol makes an exchange for each request, and hands it to `Dispatcher.begin`.

import type { AnyConnection, AnyFilter, Bytes, Completion } from '../../chain/index.js';
import { toError } from '../../errors.js';
import type { FileSpan } from '../../transport/direct-transfer.js';
import type { HttpContent, ResponseHead } from '../codec/messages.js';

/** What an exchange may ask of its `HttpResponse`. */
export interface PendingResponse {
  readonly committed: boolean;
  abort(error: Error): void;
  fail(error: unknown): void;
  onEnd(listener: Completion): void;
  onOutputFailed(error: Error): void;
}

export interface Exchange {
  /** For its addresses, reactor and memory. Other exchanges may share it. */
  readonly connection: AnyConnection;
  /** Left out in HTTP/1, where each request states its own version. */
  readonly protocol?: 'HTTP/2';
  /**
   * Set before the handler runs, and cleared when the response has ended. Whatever cuts the exchange off, its own
   * `abort` included, calls this response's `abort`: that fails the request's body and tells the handler.
   */
  response: PendingResponse | undefined;
  /** False once it has been cut off. */
  readonly isOpen: boolean;
  /** False while its own output has filled its queue, and once it has been cut off. */
  readonly canWrite: boolean;
  readonly queuedBytes: number;
  readonly writeQueueLimit: number;
  /** Calls `listener` when `canWrite` is true, or with an error if it never will be. */
  whenWritable(listener: Completion): void;
  /**
   * Takes any interim heads, the final one and then, unless that is complete, content up to the last. It takes them
   * even when full, and does not throw: output that cannot be framed goes to the response's `onOutputFailed`.
   */
  write(message: ResponseHead | HttpContent<Bytes>): void;
  /** Cuts it off so that the client can tell. This may come twice, or after the response's end. */
  abort(error: Error): void;
  /** Once earlier output has left, has the system send what it will of a file as more of the body. Gives how much. */
  sendFileDirectly?(span: FileSpan): Promise<number>;
  /** Lets the request's body pause for this long, in place of `bodyTimeoutMs`. Only a stream can. */
  allowBodyPauses?(longestMs: number): void;
  /** Runs `lastWords`, then gives the connection to `filters`. Only an exchange that has it to itself can. */
  switchProtocol?(filters: readonly AnyFilter[], lastWords: () => void): void;
}

/** Reports a fault in the program, and ends the one exchange that met it. */
export function failExchange(exchange: Exchange, error: Error): void {
  const { connection } = exchange;
  connection.settings.onError(error, connection);
  exchange.abort(error);
}

/** Runs a user's callback, whose failure must reach neither the event loop nor another exchange. */
export function guard(exchange: Exchange, callback: () => void): void {
  try {
    callback();
  } catch (error) {
    failExchange(exchange, toError(error));
  }
}
