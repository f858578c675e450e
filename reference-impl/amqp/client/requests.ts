import { ConnectionClosedError, TimeoutError } from '../../chain/index.js';
import type { Peer } from '../endpoint/peer.js';

type Start<Answer> = (resolve: (answer: Answer) => void, reject: (error: Error) => void) => void;

/** Every wait of one connection for its broker. Each ends with an answer, the time-out or the connection. */
export class Requests {
  /** Why the connection has closed, unless that was in good order. */
  cause: Error | undefined;
  readonly #peer: Peer;
  readonly #timeoutMs: number;
  readonly #waiting = new Set<(error: Error) => void>();

  constructor(peer: Peer, timeoutMs: number) {
    this.#peer = peer;
    this.#timeoutMs = timeoutMs;
    peer.handler.finished = (error) => {
      this.cause = error;
      for (const reject of this.#waiting) reject(error ?? new ConnectionClosedError());
    };
  }

  wait<Answer>(what: string, start: Start<Answer>): Promise<Answer> {
    const peer = this.#peer;
    if (peer.state !== 'open') return Promise.reject(new ConnectionClosedError(this.cause));
    return new Promise((resolve, reject) => {
      // After a missed answer the two sides no longer agree on what has happened, and only a close settles that.
      const timer = peer.port.connection.reactor.schedule(this.#timeoutMs, () =>
        peer.close(new TimeoutError(what, this.#timeoutMs, 'requestTimeoutMs')),
      );
      const finish =
        <Value>(settle: (value: Value) => void) =>
        (value: Value): void => {
          timer.cancel();
          this.#waiting.delete(fail);
          settle(value);
        };
      const fail = finish<Error>(reject);
      this.#waiting.add(fail);
      try {
        start(finish(resolve), fail);
      } catch (error) {
        fail(error as Error);
      }
    });
  }
}
