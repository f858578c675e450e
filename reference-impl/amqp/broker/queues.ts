// Queues, and the broker's account of memory. A message is charged to its queue from its arrival, in a transaction
// or not, until it is consumed or rolled back. So a commit needs no room, and cannot fail half-way.
import type { Octets } from '../codec/writer.js';
import { overLimit } from '../endpoint/conditions.js';
import type { AmqpError } from '../errors.js';

export interface QueueLimits {
  /** Over all queues, transactions and unfinished deliveries. Default 256 MiB. */
  readonly maxBrokerBytes: number;
  /** For one queue, with its uncommitted and unsettled messages. Default 64 MiB. */
  readonly maxQueueBytes: number;
  /** Default 10,000. A queue with no message and no link does not count. */
  readonly maxQueues: number;
}

export interface Consumer {
  canTake(): boolean;
  take(message: Stored): void;
  /** The queue has nothing for it. */
  exhausted(): void;
  /** How many messages it has found undeliverable. Each is passed over at its every turn. */
  refusals: number;
}

export interface Stored {
  readonly queue: Queue;
  readonly payload: Octets;
  /** Its place in the queue, which it keeps when it comes back. */
  place: number;
  /** Failed deliveries. Undefined until it has come back once. */
  failures: number | undefined;
  refusedBy: WeakSet<Consumer> | undefined;
  next: Stored | undefined;
}

/** What a message takes in memory beside its bytes. It also bounds the number of empty ones. */
const MESSAGE_OVERHEAD = 256;

const NEAR = 256;

export const sizeOf = (payload: Octets): number => payload.length + MESSAGE_OVERHEAD;

export class Queues {
  readonly limits: QueueLimits;
  bytes = 0;
  readonly byAddress = new Map<string, Queue>();
  /** Those in which something has changed since the last `dispatch`. */
  readonly stirred = new Set<Queue>();
  #dispatching = false;

  constructor(limits: QueueLimits) {
    this.limits = limits;
  }

  /** The queue for a new link, which has to `leave` it in the end. */
  join(address: string): Queue | AmqpError {
    const { byAddress, limits } = this;
    if (!byAddress.has(address) && byAddress.size >= limits.maxQueues) {
      return overLimit(`The broker has ${limits.maxQueues} queues (the limit maxQueues). Empty one first.`);
    }
    const queue = byAddress.get(address) ?? new Queue(this, address);
    byAddress.set(address, queue);
    queue.links++;
    return queue;
  }

  refusalOf(bytes: number): AmqpError | undefined {
    const { maxBrokerBytes } = this.limits;
    if (this.bytes + bytes <= maxBrokerBytes) return undefined;
    return overLimit(
      `The broker is full at ${maxBrokerBytes} bytes (the limit maxBrokerBytes). Consume messages first.`,
    );
  }

  /** Hands out messages. It runs between frames, so nobody sees half of a commit or of a rollback. */
  dispatch(): void {
    if (this.#dispatching || this.stirred.size === 0) return;
    this.#dispatching = true;
    try {
      for (const queue of this.stirred) {
        this.stirred.delete(queue);
        queue.dispatch();
      }
    } finally {
      this.#dispatching = false;
    }
  }
}

export class Queue {
  links = 0;
  /** In the order of their turns. */
  readonly consumers = new Set<Consumer>();
  readonly #all: Queues;
  readonly #address: string;
  #bytes = 0;
  #published = 0;
  #first: Stored | undefined;
  #last: Stored | undefined;
  /** Messages that have come back, and go before the rest. Once sorted, the earliest is at the end. */
  readonly #returned: Stored[] = [];
  #sorted = true;

  constructor(all: Queues, address: string) {
    this.#all = all;
    this.#address = address;
  }

  /** Makes room for a message, which has then to be published or discarded. */
  admit(payload: Octets): Stored | AmqpError {
    const size = sizeOf(payload);
    const { maxQueueBytes } = this.#all.limits;
    if (this.#bytes + size > maxQueueBytes) {
      return overLimit(
        `The queue is full at ${maxQueueBytes} bytes (the limit maxQueueBytes). Consume messages first.`,
      );
    }
    const refusal = this.#all.refusalOf(size);
    if (refusal) return refusal;
    this.#charge(size);
    return { queue: this, payload, place: 0, failures: undefined, refusedBy: undefined, next: undefined };
  }

  publish(message: Stored): void {
    message.place = this.#published++;
    if (this.#last) this.#last.next = message;
    else this.#first = message;
    this.#last = message;
    this.stir();
  }

  putBack(message: Stored): void {
    // One message belongs near the end, as it was taken from there. Many at once are sorted when the next is needed.
    const returned = this.#returned;
    const goesBefore = (index: number): boolean => (returned[index - 1]?.place ?? Infinity) < message.place;
    let index = returned.length;
    while (this.#sorted && goesBefore(index)) this.#sorted = returned.length - --index < NEAR;
    returned.splice(index, 0, message);
    this.stir();
  }

  discard(message: Stored): void {
    this.#charge(-sizeOf(message.payload));
  }

  leave(): void {
    this.links--;
    this.#charge(0);
  }

  stir(): void {
    this.#all.stirred.add(this);
  }

  dispatch(): void {
    // A consumer that is served moves to the end of the set, where this loop meets it again.
    for (const consumer of this.consumers) {
      const waiting = this.#first !== undefined || this.#returned.length > 0;
      if (waiting && !consumer.canTake()) continue;
      const message = waiting ? this.#nextFor(consumer) : undefined;
      if (message === undefined) {
        consumer.exhausted();
        continue;
      }
      if (this.consumers.delete(consumer)) this.consumers.add(consumer);
      consumer.take(message);
    }
  }

  #nextFor(consumer: Consumer): Stored | undefined {
    if (!this.#sorted) this.#returned.sort((a, b) => b.place - a.place);
    this.#sorted = true;
    const index = this.#returned.findLastIndex(({ refusedBy }) => !refusedBy?.has(consumer));
    if (index >= 0) return this.#returned.splice(index, 1)[0];
    const message = this.#first;
    this.#first = message?.next;
    if (message) message.next = undefined;
    if (this.#first === undefined) this.#last = undefined;
    return message;
  }

  #charge(bytes: number): void {
    this.#bytes += bytes;
    this.#all.bytes += bytes;
    if (this.#bytes === 0 && this.links === 0) this.#all.byAddress.delete(this.#address);
  }
}
