// Autocannon's own figures are cut to whole milliseconds and count any response, so they are not used. Its clients
// send the wire engine's requests, and feed the same recorder by the same rules.

import autocannon from 'autocannon';
import { http1Format } from '../../protocols/http1/load/format.js';
import type { Recorder } from '../counting/recorder.js';
import { type Engine, eventLoopIdleMs, recorderFor, STOP_WAIT_MS, tickUntil, waitUntil } from '../generator/engine.js';
import { MixScript } from '../requests/mix.js';
import { authorityOf, type LoadSpec, longestRoundMs } from '../spec.js';
import { Dialer } from '../wire/dialer.js';
import { DROPPED, faultsOf, type Loss } from '../wire/failures.js';
import { servernameOf } from '../wire/node-socket.js';
import { RETRY_MS } from '../wire/pool.js';
import { ReuseProbe } from '../wire/reuse-probe.js';
import type { Script, Started } from '../wire/script.js';
import { setupMistake } from '../wire/setup-mistakes.js';
import { type Client, type SocketOwner, WatchedSocket } from './watched-socket.js';

/** The clients of one round. Autocannon would reconnect in silence and forget what was in flight, so that is done here. */
class Clients implements SocketOwner {
  readonly depth: number;
  readonly timeoutMs: number;
  readonly #sockets = new Set<WatchedSocket>();
  readonly #unconnected: Client[] = [];
  readonly #toResend: Started[][] = [];
  readonly #probe = new ReuseProbe<WatchedSocket>({
    resend: (requests) => this.#toResend.push(requests),
    countAsReset: (requests, now) => {
      for (const { request, startedAt } of requests) this.script.fail(request, DROPPED, startedAt, now);
    },
    release: (socket, now) => this.answered(socket, now) && socket.release(),
  });
  #retryAt = 0;

  constructor(
    spec: LoadSpec,
    readonly script: Script,
    readonly recorder: Recorder,
  ) {
    this.depth = spec.pipelining;
    this.timeoutMs = spec.timeoutMs;
    script.start(recorder, () => {});
  }

  get unanswered(): Started[] {
    return [
      ...this.#probe.held,
      ...this.#toResend.flat(),
      ...[...this.#sockets].flatMap(({ unanswered }) => unanswered),
    ];
  }

  add(client: Client): void {
    client._connect = () => {};
    // It would gather each body as text.
    client.pipelinedRequests.addBody = () => {};
    this.#unconnected.push(client);
  }

  next(now: number): Started | undefined {
    const request = now < this.recorder.end ? this.script.begin(now, now) : undefined;
    return request && { request, startedAt: now };
  }

  answered(socket: WatchedSocket, now: number): boolean {
    if (!this.#probe.singleUse) return !this.#probe.holds(socket, now);
    this.recorder.counts.silentCloses++;
    socket.retire();
    return false;
  }

  lost(socket: WatchedSocket, loss: Loss, unanswered: Started[], now: number): void {
    this.#sockets.delete(socket);
    this.#unconnected.push(socket.client);
    if (loss.kind === 'unopened') this.#retryAt = now + RETRY_MS;
    if (loss.kind === 'retired' && unanswered.length > 0) this.#toResend.push(unanswered);
    if (loss.kind !== 'closed' || !this.#probe.takes(socket, unanswered, now))
      for (const [{ request, startedAt }, fault] of faultsOf(loss, unanswered))
        this.script.fail(request, fault, startedAt, now);
    this.#connect(now);
  }

  /** Gives up on whatever has waited since before the deadline. */
  tick(now: number, deadline: number): void {
    for (const socket of [...this.#sockets]) socket.expireBefore(deadline);
    this.#probe.tick(now, deadline);
    this.#connect(now);
  }

  close(): void {
    for (const socket of this.#sockets) socket.close();
  }

  #connect(now: number): void {
    while (this.#unconnected.length > 0 && now >= this.#retryAt) {
      const first = this.#toResend.shift() ?? [this.next(now) ?? []].flat();
      if (first.length === 0) return;
      this.#sockets.add(new WatchedSocket(this, this.#unconnected.pop() as Client, first, now));
    }
  }
}

/** Autocannon accepts any certificate, so one connection of ours checks it first. Resolves to the address that worked. */
function checkSetup({ endpoint, timeoutMs }: LoadSpec): Promise<string> {
  return new Promise((resolve, reject) => {
    const dialer = new Dialer(endpoint, 'node');
    const ignore = (): void => {};
    const socket = dialer.dial({
      onAccepted(address) {
        dialer.address ??= address;
      },
      onOpen: () => socket.close(),
      onRead: ignore,
      onDrain: ignore,
      onEnd: ignore,
      onBroken(code) {
        const mistake = setupMistake(code, endpoint);
        if (mistake) reject(mistake);
        else resolve(dialer.address ?? endpoint.host);
      },
    });
    socket.closeAfter(timeoutMs);
  });
}

function optionsOf(spec: LoadSpec, address: string): autocannon.Options {
  const { endpoint } = spec;
  const { cert, key } = endpoint.tls ?? {};
  const servername = servernameOf(endpoint);
  // Its own clocks must never strike.
  const seconds = Math.ceil(longestRoundMs(spec) / 1000) + 60;
  return {
    url: `${endpoint.tls ? 'https:' : 'http:'}//${authorityOf({ ...endpoint, host: address })}`,
    socketPath: endpoint.socketPath,
    servername,
    tlsOptions: { cert, key, servername, ALPNProtocols: ['http/1.1'] },
    connections: spec.connections,
    pipelining: spec.pipelining,
    duration: seconds,
    timeout: seconds,
  } as autocannon.Options;
}

export const autocannonEngine: Engine = async (spec) => {
  const { endpoint, traffic, timeoutMs } = spec;
  if (!('requests' in traffic)) throw new TypeError('autocannon sends fixed HTTP requests only');
  const options = optionsOf(spec, await checkSetup(spec));
  const script = new MixScript(traffic.requests, authorityOf(endpoint), http1Format);

  return {
    async run(at, emit, signal) {
      const recorder = recorderFor(spec, at, emit, eventLoopIdleMs);
      const clients = new Clients(spec, script, recorder);
      let failure: unknown;
      const instance = autocannon(
        { ...options, setupClient: (client) => clients.add(client as unknown as Client) },
        (error) => {
          failure = error;
        },
      );
      await waitUntil(at, signal);
      if (!signal.aborted) clients.tick(performance.now(), 0);
      await tickUntil((now) => {
        if (signal.aborted) recorder.cutShort(now);
        recorder.measuring(now);
        const overtime = now > recorder.end + (signal.aborted ? STOP_WAIT_MS : timeoutMs);
        clients.tick(now, overtime && !signal.aborted ? Number.POSITIVE_INFINITY : now - timeoutMs);
        return Boolean(failure) || overtime || (now >= recorder.end && clients.unanswered.length === 0);
      });
      const now = performance.now();
      for (const { request, startedAt } of clients.unanswered) recorder.leave(request, startedAt, now);
      clients.close();
      if (failure) throw failure;
      instance.stop();
      recorder.finish(now);
    },
  };
};
