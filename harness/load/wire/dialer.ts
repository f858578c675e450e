import { Poller, type PollerChoice, type PollerName, RingReceiver } from '../../../native/index.js';
import { settlePoller } from '../poller-choice.js';
import type { Endpoint } from '../spec.js';
import { EpollSocket } from './epoll-socket.js';
import type { LoadSocket, SocketListener } from './load-socket.js';
import { NodeSocket, secureContextOf } from './node-socket.js';

/** More connection attempts at once than this would overflow common listen queues, and wait a second to retry. */
export const MAX_CONNECTING = 64;

let sharedPoller: Poller | undefined;

/** Only node:net has TLS, Unix sockets and addresses with a zone. */
function pollerFor({ host, tls, socketPath }: Endpoint, choice: PollerChoice): Poller | undefined {
  if (choice === 'node' || tls || socketPath !== undefined || host.includes('%')) return undefined;
  if (settlePoller(choice) === 'epoll') sharedPoller ??= new Poller();
  return sharedPoller;
}

/** Opens the sockets of one round. */
export class Dialer {
  /** The first that worked. It is kept, so that name look-ups stay out of the measurement. */
  address: string | undefined;
  readonly #endpoint: Endpoint;
  readonly #epoll: Poller | undefined;
  readonly #secureContext: ReturnType<typeof secureContextOf>;
  readonly #ring: RingReceiver | undefined;
  #afterReads: (() => void) | undefined;

  /** Up to `ringSockets` are read through io_uring where that can be had, which makes this thread's timers late. */
  constructor(endpoint: Endpoint, choice: PollerChoice = 'auto', ringSockets = 0) {
    this.#endpoint = endpoint;
    this.address = endpoint.address;
    this.#epoll = pollerFor(endpoint, choice);
    this.#secureContext = secureContextOf(endpoint);
    this.#ring =
      this.#epoll && ringSockets > 0 ? RingReceiver.open(this.#epoll, ringSockets, this.#endReads) : undefined;
  }

  get poller(): PollerName {
    return this.#epoll === undefined ? 'node' : 'epoll';
  }

  get hasRing(): boolean {
    return this.#ring !== undefined;
  }

  /** Calls `task` once, when all the sockets that are ready have been read. It holds one task at a time. */
  afterReads(task: () => void): void {
    this.#afterReads = task;
    if (this.#epoll === undefined) setImmediate(this.#endReads);
    else if (!this.#ring?.isServing) process.nextTick(this.#endReads);
  }

  dial(listener: SocketListener): LoadSocket {
    const place = { host: this.address ?? this.#endpoint.host, port: this.#endpoint.port };
    return this.#epoll === undefined
      ? new NodeSocket(this.#endpoint, place.host, this.#secureContext, listener)
      : new EpollSocket(this.#epoll, this.#ring, place, listener);
  }

  close(): void {
    this.#ring?.close();
  }

  readonly #endReads = (): void => {
    const task = this.#afterReads;
    this.#afterReads = undefined;
    task?.();
  };
}
