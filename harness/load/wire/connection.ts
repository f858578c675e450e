import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import type { Recorder } from '../counting/recorder.js';
import type { FailedOutcome } from '../counting/tally.js';
import type { LoadConversation, LoadLink, Protocol } from './driver.js';
import { codeOf, type Dialer, descriptorOf, readBuffer, write } from './sockets.js';

/** Why a connection is out of use. */
export type Loss =
  | { readonly kind: 'retired' | 'timeout' }
  | { readonly kind: 'unopened'; readonly code: string }
  | { readonly kind: 'closed' | 'unparsable'; readonly detail: string };

export interface ConnectionOwner {
  readonly recorder: Recorder;
  readonly timeoutMs: number;
  /** Pending requests over all its connections, which keep this up to date. */
  inFlight: number;
  opened(connection: Connection, now: number): void;
  /** Called once for a read that ended any requests. */
  answered(connection: Connection, now: number): void;
  /** Called once. The owner settles the requests that were left, given by their start times. */
  lost(connection: Connection, loss: Loss, unanswered: number[], now: number): void;
}

/** One socket and the times of its requests in flight. */
export class Connection implements LoadLink {
  state: 'opening' | 'open' | 'lost' = 'opening';
  pending = 0;
  responses = 0;
  /** Whether the open loop has it among those with room. */
  listed = false;
  /** When it began to open; in an open loop, later, when it last gained room for a request. */
  since = performance.now();
  /** Start times of the requests that wait for this connection to open. */
  readonly carried: number[];
  readonly #owner: ConnectionOwner;
  readonly #socket: Socket;
  readonly #conversation: LoadConversation;
  // Two rings, with the oldest request at #head.
  readonly #startedAt: Float64Array;
  readonly #sentAt: Float64Array;
  #head = 0;
  #descriptor = -1;
  #firstByteAt = 0;
  /** The time of the read or write in hand. */
  #now = 0;

  constructor(owner: ConnectionOwner, dialer: Dialer, protocol: Protocol, depth: number, carried: number[]) {
    this.#owner = owner;
    this.carried = carried;
    this.#startedAt = new Float64Array(depth);
    this.#sentAt = new Float64Array(depth);
    this.#conversation = protocol(this);
    this.#socket = dialer.dial(
      () => (this.#conversation.handshake ? this.#conversation.handshake(() => this.#open()) : this.#open()),
      (length) => this.#read(length),
    );
    this.#socket.on('end', () => this.#end());
    this.#socket.on('error', (error) => this.#break(codeOf(error)));
    this.#socket.on('close', () => this.#break('closed'));
  }

  get midResponse(): boolean {
    return this.#firstByteAt !== 0;
  }

  /** Notes a request that the next `send` will write. */
  enqueue(startedAt: number, now: number): void {
    const slot = (this.#head + this.pending++) % this.#startedAt.length;
    this.#startedAt[slot] = startedAt;
    this.#sentAt[slot] = now;
    this.#owner.inFlight++;
  }

  send(count: number, now: number): void {
    this.#now = now;
    this.#conversation.send(count);
  }

  write(bytes: Uint8Array): void {
    if (this.state === 'lost') return;
    const { recorder } = this.#owner;
    if (recorder.measuring(this.#now)) recorder.counts.bytesSent += bytes.length;
    write(this.#socket, this.#descriptor, bytes);
  }

  begin(): void {
    if (this.#firstByteAt === 0) this.#firstByteAt = this.#now;
  }

  answer(outcome: 'ok' | 'wrong-status' | 'wrong-body', detail = ''): void {
    if (this.pending === 0) return;
    const { recorder, timeoutMs } = this.#owner;
    const now = this.#now;
    const startedAt = this.#startedAt[this.#head] as number;
    if (now - (this.#sentAt[this.#head] as number) > timeoutMs) recorder.fail(...TIMED_OUT, startedAt, now);
    else if (outcome === 'ok') recorder.ok(startedAt, this.#firstByteAt || now, now);
    else recorder.fail(outcome, detail, startedAt, now);
    this.#head = (this.#head + 1) % this.#startedAt.length;
    this.#firstByteAt = 0;
    this.#owner.inFlight--;
    this.pending--;
    this.responses++;
  }

  retire(): void {
    // Whoever closes first holds the port in TIME_WAIT, so the peer is given a moment to.
    if (this.state === 'open') this.#socket.setTimeout(100, () => this.#socket.destroy());
    this.#lose(this.state === 'opening' ? { kind: 'unopened', code: 'closed' } : { kind: 'retired' });
  }

  abandon(detail: string): void {
    this.close(this.state === 'opening' ? { kind: 'unopened', code: detail } : { kind: 'unparsable', detail });
  }

  /** Closes the connection if it has been opening, or its oldest request has waited, since before this time. */
  expireBefore(deadline: number): void {
    if (this.state === 'opening' && this.since < deadline) this.close({ kind: 'unopened', code: 'ETIMEDOUT' });
    else if (this.pending > 0 && (this.#sentAt[this.#head] as number) < deadline) this.close({ kind: 'timeout' });
  }

  /** With no loss given, the owner is not told. */
  close(loss?: Loss): void {
    this.#socket.destroy();
    if (loss) this.#lose(loss);
    this.state = 'lost';
  }

  #open(): void {
    if (this.state !== 'opening') return;
    this.state = 'open';
    this.#descriptor = descriptorOf(this.#socket);
    this.since = performance.now();
    this.#owner.opened(this, this.since);
  }

  #read(length: number): void {
    if (this.state === 'lost') return;
    const now = performance.now();
    const { recorder } = this.#owner;
    const before = this.responses;
    this.#now = now;
    if (recorder.measuring(now)) recorder.counts.bytesReceived += length;
    this.#conversation.receive(readBuffer, length);
    // Only now may more be sent: earlier, surplus bytes in this read would pass for their answer.
    if (this.responses > before && this.state === 'open') this.#owner.answered(this, now);
  }

  #end(): void {
    this.#now = performance.now();
    if (this.state === 'open') this.#conversation.end?.();
    this.#break('closed');
  }

  #break(code: string): void {
    if (this.state === 'opening') {
      this.close({ kind: 'unopened', code });
      return;
    }
    const how = code === 'closed' ? 'closed' : `failed (${code})`;
    const when = this.midResponse ? 'in the middle of a response' : 'with no response';
    this.close({ kind: 'closed', detail: `the connection ${how} ${when}` });
  }

  #lose(loss: Loss): void {
    if (this.state === 'lost') return;
    const unanswered = this.carried.splice(0);
    for (let i = 0; i < this.pending; i++) {
      unanswered.push(this.#startedAt[(this.#head + i) % this.#startedAt.length] as number);
    }
    this.state = 'lost';
    this.#owner.inFlight -= this.pending;
    this.pending = 0;
    this.#owner.lost(this, loss, unanswered, performance.now());
  }
}

export const TIMED_OUT: readonly [FailedOutcome, string] = ['timeout', 'no whole response within the time-out'];
