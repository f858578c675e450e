import { randomUUID } from 'node:crypto';
import { type Case, type CaseInfo, type Conversation, check, defineCase } from 'wireproof';
import { Control } from './wire/control.js';
import { ACCEPTED, describe, inTransaction } from './wire/frames.js';
import { type Delivery, type Link, Peer, type PeerOptions } from './wire/peer.js';
import type { List } from './wire/values.js';

const MARKER = 'marker';

const listed = (texts: readonly string[]): string =>
  texts.length === 0
    ? 'no message'
    : JSON.stringify(texts.slice(0, 8).map((text) => text.slice(0, 24))) + (texts.length > 8 ? '…' : '');

export const textsOf = (deliveries: readonly Delivery[]): string[] => deliveries.map(({ text }) => text);
export const numbered = (count: number): string[] => Array.from({ length: count }, (_, i) => `message ${i}`);
/** Needs several frames of 512 bytes, and shows any of them lost or out of place. */
export const LONG_TEXT = numbered(300).join();

export function expectTexts(actual: readonly string[], expected: readonly string[], where: string): void {
  const at = expected.findIndex((text, i) => actual[i] !== text);
  const from = at > 4 ? at : 0;
  const place = from > 0 ? `, from message ${from} on` : '';
  const same = at < 0 && actual.length === expected.length;
  check(same, `${listed(expected.slice(from))} ${where}${place}`, listed(actual.slice(from)));
}

export function expectError(answer: List, types: readonly List['type'][], condition: string): void {
  const right = types.includes(answer.type) && answer.error?.condition === condition;
  check(right, `${types.join(' or ')} with ${condition}`, describe(answer));
}

/** A queue of the case's own. */
export class Queue {
  readonly address = `wireproof-${randomUUID()}`;
  readonly #talk: Conversation;

  constructor(talk: Conversation) {
    this.#talk = talk;
  }

  async fill(texts: readonly string[]): Promise<void> {
    const peer = await Peer.connect(this.#talk);
    await peer.put(await peer.sender(this.address), texts);
    await peer.close();
  }

  /** Empties the queue, which has to hold exactly these, in this order. */
  async expect(texts: readonly string[]): Promise<void> {
    expectTexts(await this.#empty(texts), texts, 'in the queue');
  }

  /** The same in any order, as a broker may put a message back wherever it likes. */
  async expectInAnyOrder(texts: readonly string[]): Promise<void> {
    expectTexts((await this.#empty(texts)).sort(), texts.toSorted(), 'in the queue');
  }

  /** No wait can show that a message is absent. A marker can: what was in the queue comes out before it. */
  async #empty(expected: readonly string[]): Promise<string[]> {
    const peer = await Peer.connect(this.#talk);
    const link = await peer.receiver(this.address);
    await peer.put(await peer.sender(this.address), [MARKER]);
    await peer.grant(link, expected.length + 100);
    const complete = (): boolean => link.arrived.length > expected.length && textsOf(link.arrived).includes(MARKER);
    await peer.until(`${listed(expected)} in the queue, and a marker sent afterwards`, complete, link);
    await peer.settle(link.arrived, ACCEPTED);
    await peer.close();
    return textsOf(link.arrived).filter((text) => text !== MARKER);
  }
}

/** A connection with one transaction declared. */
export interface Transacted {
  readonly peer: Peer;
  readonly control: Control;
  readonly txnId: Buffer;
  /** Sends messages in the transaction. */
  post(queue: Queue, texts: readonly string[]): Promise<Link>;
  /** Fills a queue, receives its messages, and accepts them in the transaction. */
  accept(queue: Queue, texts: readonly string[], options: { settled: boolean }): Promise<Delivery[]>;
}

export interface Broker extends Conversation {
  readonly queue: Queue;
  otherQueue(): Queue;
  open(options?: PeerOptions): Promise<Peer>;
  transact(): Promise<Transacted>;
}

async function transact(talk: Conversation): Promise<Transacted> {
  const peer = await Peer.connect(talk);
  const control = await Control.attach(peer);
  const txnId = await control.declare();
  return {
    peer,
    control,
    txnId,
    async post({ address }, texts) {
      const link = await peer.sender(address);
      await peer.put(link, texts, inTransaction(txnId));
      return link;
    },
    async accept(queue, texts, { settled }) {
      await queue.fill(texts);
      const deliveries = await peer.take(await peer.receiver(queue.address), texts.length);
      await peer.settle(deliveries, inTransaction(txnId, ACCEPTED), settled);
      return deliveries;
    },
  };
}

export function amqpCase(
  name: string,
  { section, ...info }: Omit<CaseInfo, 'spec'> & { readonly section: string },
  script: (broker: Broker) => Promise<void>,
): Case {
  return defineCase(name, { ...info, spec: `AMQP 1.0 §${section}`, roles: ['amqp'] }, (talk) => {
    const tools: Omit<Broker, keyof Conversation> = {
      queue: new Queue(talk),
      otherQueue: () => new Queue(talk),
      open: (options) => Peer.connect(talk, options),
      transact: () => transact(talk),
    };
    // Not a spread, which would call the getters and so connect.
    return script(Object.assign(Object.create(talk), tools));
  });
}
