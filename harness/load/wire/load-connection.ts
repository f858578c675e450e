import { performance } from 'node:perf_hooks';
import { type Label, type Recorder, TIMED_OUT } from '../counting/recorder.js';
import type { Dialer } from './dialer.js';
import type { LoadConversation } from './driver.js';
import { closeDetail, type Loss } from './failures.js';
import type { LoadSocket, SocketListener } from './load-socket.js';
import { PendingRequests } from './pending-requests.js';
import type { MultiplexedConversation, MultiplexedLink, Script, Started, StreamEnd } from './script.js';

/** A peer that only refuses is then asked again once a tick, and not as fast as it can say no. */
const REFUSALS_BEFORE_REST = 3;

export interface ConnectionOwner {
  readonly recorder: Recorder;
  readonly script: Script;
  readonly timeoutMs: number;
  /** Pending requests over all its connections, which keep this up to date. */
  inFlight: number;
  opened(connection: LoadConnection, now: number): void;
  /** Connections that take no more requests, and still have some. They keep this up to date too. */
  draining: number;
  /** The peer takes fewer requests at once than were asked for. */
  limited(requests: number): void;
  handedBack(started: Started, how: string, now: number): void;
  /** Called after a read or a time-out that has left requests, or a place among the connections, to the others. */
  rearrange(now: number): void;
  /** Called once for a read that made room, and after requests have timed out alone. */
  answered(connection: LoadConnection, now: number): void;
  /** Called once. The owner settles the requests that were left. */
  lost(connection: LoadConnection, loss: Loss, unanswered: Started[], now: number): void;
}

/** One socket and the times of its requests in flight. */
export class LoadConnection implements MultiplexedLink, SocketListener {
  state: 'opening' | 'open' | 'lost' = 'opening';
  /** The most requests that it takes at once. Zero while it drains or rests. */
  depth: number;
  responses = 0;
  isDraining = false;
  lastReadAt = 0;
  /** Whether the loop has it among those with room. */
  listed = false;
  /** When it began to open; in an open loop, later, when it last gained room for a request. */
  since = performance.now();
  /** The requests that wait for this connection to open. */
  readonly carried: Started[];
  readonly #owner: ConnectionOwner;
  readonly #socket: LoadSocket;
  readonly #dialer: Dialer;
  readonly #conversation: LoadConversation & Partial<MultiplexedConversation>;
  readonly #pending: PendingRequests;
  readonly #fullDepth: number;
  #accepted = false;
  /** The depth that the peer allows. */
  #allowed: number;
  /** Reads that handed requests back, since the last that had a response. */
  #refusals = 0;
  #hasHandedBack = false;
  /** The time of the read or write in hand. */
  #now = 0;

  constructor(owner: ConnectionOwner, dialer: Dialer, depth: number, carried: Started[]) {
    this.#owner = owner;
    this.carried = carried;
    this.depth = depth;
    this.#fullDepth = depth;
    this.#allowed = depth;
    this.#pending = new PendingRequests(depth);
    this.#conversation = owner.script.converse(this);
    this.#dialer = dialer;
    this.#socket = dialer.dial(this);
  }

  get pending(): number {
    return this.#pending.length;
  }

  get outOfOrder(): boolean {
    return this.#conversation.outOfOrder === true;
  }

  get congested(): boolean {
    return this.#socket.congested;
  }

  get midResponse(): boolean {
    return this.pending > 0 && this.#pending.frontFirstByteAt !== 0;
  }

  /** The requests that have no outcome yet, oldest first. */
  get unanswered(): Started[] {
    return [...this.carried, ...this.#pending.all()];
  }

  requestAt(index: number): Label {
    return this.#pending.at(index);
  }

  /** Notes a request that the next `send` will write. */
  enqueue(request: Label, startedAt: number, now: number): void {
    this.#pending.push(request, startedAt, now);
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
    this.#socket.write(bytes);
  }

  begin(): void {
    this.#pending.noteFirstByte(0, this.#now);
  }

  beginAnswerTo(request: number): void {
    const index = this.#indexOf(request);
    if (index >= 0) this.#pending.noteFirstByte(index, this.#now);
  }

  answer(outcome: StreamEnd, detail = '', status = 0): void {
    const pending = this.#pending;
    if (pending.length === 0) return;
    const { script, timeoutMs } = this.#owner;
    const { frontStartedAt: startedAt, frontSentAt: sentAt, frontFirstByteAt: firstByteAt } = pending;
    const request = pending.shift();
    const now = this.#now;
    this.#owner.inFlight--;
    this.responses++;
    if (now - sentAt > timeoutMs) script.fail(request, TIMED_OUT, startedAt, now);
    else if (outcome === 'ok') script.ok(request, startedAt, firstByteAt || now, now, status);
    else script.fail(request, { outcome, detail, status }, startedAt, now);
  }

  answerTo(request: number, outcome: StreamEnd, detail?: string, status?: number): boolean {
    const index = this.#indexOf(request);
    if (index < 0) return false;
    this.#pending.bringToFront(index);
    this.answer(outcome, detail, status);
    return true;
  }

  limit(requests: number): void {
    if (requests < this.#fullDepth) this.#owner.limited(requests);
    // With no room at all, nothing would be sent, and so nothing would fail.
    this.#allowed = Math.max(1, Math.min(requests, this.#fullDepth));
    if (this.depth > 0) this.depth = this.#allowed;
  }

  handBack(request: number, how: string): void {
    const index = this.#indexOf(request);
    if (index < 0) return;
    this.#pending.bringToFront(index);
    this.#hasHandedBack = true;
    this.#owner.handedBack(this.#takeFront(), how, this.#now);
  }

  drain(): void {
    if (this.state === 'opening') this.retire();
    if (this.state === 'lost' || this.isDraining) return;
    this.isDraining = true;
    this.depth = 0;
    this.#owner.draining++;
  }

  retire(): void {
    // Whoever closes first holds the port in TIME_WAIT, so the peer is given a moment to.
    if (this.state !== 'lost') this.#socket.closeAfter(100);
    this.#lose(this.state === 'opening' ? this.#unopened('closed') : { kind: 'retired' });
  }

  abandon(detail: string): void {
    this.close(this.state === 'opening' ? this.#unopened(detail) : { kind: 'unparsable', detail });
  }

  /** Gives up on what has waited since before this time: the opening, or requests. */
  expireBefore(deadline: number, now: number): void {
    if (this.depth === 0 && !this.isDraining) this.#endRest(now);
    if (this.state === 'opening' && this.since < deadline) this.close(this.#unopened('ETIMEDOUT'));
    else if (this.pending === 0 || this.#pending.frontSentAt >= deadline) return;
    else if (this.outOfOrder) this.#expireAlone(deadline, now);
    // The responses behind the oldest cannot come before it.
    else this.close({ kind: 'timeout' });
  }

  /** With no loss given, the owner is not told. */
  close(loss?: Loss): void {
    this.#socket.close();
    if (loss) this.#lose(loss);
    this.state = 'lost';
  }

  onAccepted(address: string | undefined): void {
    this.#accepted = true;
    this.#dialer.address ??= address;
  }

  onOpen(): void {
    if (this.#conversation.handshake) this.#conversation.handshake(() => this.#open());
    else this.#open();
  }

  onRead(bytes: Buffer, length: number): void {
    if (this.state === 'lost') return;
    const now = performance.now();
    const { recorder } = this.#owner;
    const { responses, depth } = this;
    this.#now = now;
    this.lastReadAt = now;
    if (recorder.measuring(now)) recorder.counts.bytesReceived += length;
    this.#conversation.receive(bytes, length);
    if (this.responses > responses) this.#refusals = 0;
    if (this.isDraining || this.#hasHandedBack) this.#giveWay(now);
    // Only now may more be sent: earlier, surplus bytes in this read would pass for their answer.
    else if (this.responses > responses || this.depth > depth) this.#offerRoom(now);
  }

  onDrain(): void {
    this.#now = performance.now();
    if (this.state === 'open') this.#conversation.resume?.();
  }

  onEnd(): void {
    this.#now = performance.now();
    if (this.state === 'open') this.#conversation.end?.();
    this.onBroken('closed');
  }

  onBroken(code: string): void {
    if (this.state === 'opening') this.close(this.#unopened(code));
    else this.close({ kind: 'closed', detail: this.#conversation.closeReason ?? closeDetail(code, this.midResponse) });
  }

  #indexOf(request: number): number {
    if (!this.outOfOrder)
      throw new TypeError('To answer requests by their numbers, give the conversation "outOfOrder: true".');
    return this.#pending.indexOf(request);
  }

  #takeFront(): Started {
    const startedAt = this.#pending.frontStartedAt;
    this.#owner.inFlight--;
    return { request: this.#pending.shift(), startedAt };
  }

  #expireAlone(deadline: number, now: number): void {
    const pending = this.#pending;
    this.#now = now;
    // Nothing has come in all that time, so the connection may be dead, and is given no more.
    if (this.lastReadAt < pending.frontSentAt) this.drain();
    while (pending.length > 0 && pending.frontSentAt < deadline) {
      const { frontNumber } = pending;
      const { request, startedAt } = this.#takeFront();
      this.#owner.script.fail(request, TIMED_OUT, startedAt, now);
      this.#conversation.giveUp?.(frontNumber);
    }
    if (!this.isDraining) this.#offerRoom(now);
    else if (pending.length === 0) this.close({ kind: 'timeout' });
    else this.#owner.rearrange(now);
  }

  #offerRoom(now: number): void {
    if (this.state === 'open') this.#owner.answered(this, now);
  }

  #unopened(code: string): Loss {
    return { kind: 'unopened', code, accepted: this.#accepted };
  }

  #open(): void {
    if (this.state !== 'opening') return;
    this.state = 'open';
    this.since = performance.now();
    this.#owner.opened(this, this.since);
  }

  #giveWay(now: number): void {
    if (this.#hasHandedBack && ++this.#refusals > REFUSALS_BEFORE_REST) this.depth = 0;
    this.#hasHandedBack = false;
    if (this.isDraining && this.pending === 0) this.retire();
    if (this.depth > 0) this.#offerRoom(now);
    this.#owner.rearrange(now);
  }

  #endRest(now: number): void {
    this.depth = this.#allowed;
    this.#offerRoom(now);
  }

  #lose(loss: Loss): void {
    if (this.state === 'lost') return;
    const { unanswered } = this;
    this.carried.length = 0;
    this.state = 'lost';
    this.#owner.inFlight -= this.pending;
    if (this.isDraining) this.#owner.draining--;
    this.#pending.length = 0;
    this.#owner.lost(this, loss, unanswered, performance.now());
  }
}
