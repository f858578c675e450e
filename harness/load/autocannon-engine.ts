// Autocannon's own figures are cut to whole milliseconds and count any response, so only its events are used, and they
// feed the same recorder as the wire engine's.
import type { Socket } from 'node:net';
import autocannon from 'autocannon';
import type { Recorder } from './counting/recorder.js';
import type { FailedOutcome } from './counting/tally.js';
import { type Engine, recorderFor, tickUntil, waitUntil } from './generator/engine.js';
import { acceptsStatus, type Expectation, expectationOf, headersOf, mixCycle } from './http/request.js';
import { authorityOf, type LoadSpec } from './spec.js';
import { TIMED_OUT } from './wire/connection.js';
import { codeOf, connectFailure, Dialer, setupMistake } from './wire/sockets.js';
import { bytesOf, type LoadRequest } from './workload.js';

/** The parts of a client that autocannon's published types leave out. */
interface Client extends NodeJS.EventEmitter {
  readonly conn: Socket;
  readonly opts: { verifyBody?: (body: string) => boolean };
  readonly parser: { initialize(type: 'RESPONSE'): void };
  readonly pipelinedRequests: { clear(): void };
  responseMax: number;
  getRequestBuffer(): Buffer;
  destroy(): void;
}

interface Expected extends Expectation {
  readonly text: string | undefined;
}

/** Gives each request of one client exactly one outcome. */
class ClientWatcher {
  readonly #client: Client;
  readonly #recorder: Recorder;
  #pending: { readonly startedAt: number; readonly expected: Expected }[] = [];
  #socket: Socket | undefined;
  #sent = 0;
  #closing = false;
  #loss: [FailedOutcome, string] | 'announced' | undefined;
  #checkBody: ((body: string) => void) | undefined;

  constructor(client: Client, recorder: Recorder, cycle: readonly Expected[], timeoutMs: number) {
    this.#client = client;
    this.#recorder = recorder;
    client.on('request', () => {
      const now = performance.now();
      if (client.conn !== this.#socket) this.#reconnected(now, timeoutMs);
      this.#pending.push({ startedAt: now, expected: cycle[this.#sent++ % cycle.length] as Expected });
      if (recorder.measuring(now)) recorder.counts.bytesSent += client.getRequestBuffer().length;
    });
    client.on('headers', ({ shouldKeepAlive }: { shouldKeepAlive: boolean }) => {
      this.#closing = !shouldKeepAlive;
    });
    client.on('connError', (error: NodeJS.ErrnoException) => {
      const connecting = error.syscall === 'connect' || error instanceof AggregateError;
      this.#loss ??= connecting ? connectFailure(codeOf(error)) : ['reset', `the connection failed (${codeOf(error)})`];
    });
    client.on('response', (status: number, bytes: number, milliseconds: number) =>
      this.#responded(status, bytes, milliseconds),
    );
    // The only hook that is given a whole body. It runs right after the response event.
    client.opts.verifyBody = (body) => {
      this.#checkBody?.(body);
      this.#checkBody = undefined;
      return true;
    };
  }

  get settled(): boolean {
    return (this.#pending[0]?.startedAt ?? Number.POSITIVE_INFINITY) >= this.#recorder.end;
  }

  /** Fails every request in flight that started before the window's end. */
  failPending(outcome: FailedOutcome, detail: string, now: number): void {
    for (const { startedAt } of this.#pending.splice(0)) {
      if (startedAt < this.#recorder.end) this.#recorder.fail(outcome, detail, startedAt, now);
    }
  }

  close(): void {
    this.#client.destroy();
  }

  #responded(status: number, bytes: number, milliseconds: number): void {
    const recorder = this.#recorder;
    const request = this.#pending.shift();
    // Autocannon sends on after an announced close. Whatever answers that is not the target's fault.
    if (!request || this.#loss === 'announced') return;
    const { startedAt, expected } = request;
    const now = startedAt + milliseconds;
    if (this.#closing) this.#loss = 'announced';
    if (recorder.measuring(now)) recorder.counts.bytesReceived += bytes;
    // A limit that is already passed makes the client stop.
    if (now >= recorder.end && this.settled) this.#client.responseMax = 1;
    if (startedAt >= recorder.end) return;
    this.#checkBody = (body) => {
      if (!acceptsStatus(expected, status)) recorder.fail('wrong-status', `status ${status}`, startedAt, now);
      else if ((expected.text ?? body) === body) recorder.ok(startedAt, now, now);
      else recorder.fail('wrong-body', 'a body other than the expected one', startedAt, now);
    };
  }

  /** Autocannon reconnects in silence, and would take the new connection's responses for the lost requests'. */
  #reconnected(now: number, timeoutMs: number): void {
    const timedOut = now - (this.#pending[0]?.startedAt ?? now) > timeoutMs - 2;
    const closed = ['reset', 'the connection closed with no whole response'] as const;
    if (this.#loss === 'announced') this.#pending = [];
    else this.failPending(...(this.#loss ?? (timedOut ? TIMED_OUT : closed)), now);
    this.#loss = undefined;
    // A late error on the old socket would open yet another connection.
    this.#socket
      ?.removeAllListeners('error')
      .removeAllListeners('data')
      .on('error', () => {})
      .destroy();
    this.#socket = this.#client.conn;
    this.#client.pipelinedRequests.clear();
    this.#client.parser.initialize('RESPONSE');
  }
}

/** Autocannon accepts any certificate, so one connection of ours checks it first. */
function checkSetup({ endpoint, timeoutMs }: LoadSpec): Promise<void> {
  return new Promise((resolve, reject) => {
    const socket = new Dialer(endpoint).dial(
      () => socket.destroy(),
      () => {},
    );
    socket.setTimeout(timeoutMs, () => socket.destroy());
    socket.on('close', () => resolve());
    socket.on('error', (error) => {
      const mistake = setupMistake(codeOf(error), endpoint);
      if (mistake) reject(mistake);
    });
  });
}

function requestFor(request: LoadRequest, authority: string): autocannon.Request {
  return {
    method: (request.method ?? 'GET') as autocannon.Request['method'],
    path: request.path,
    headers: Object.fromEntries(headersOf(request, authority)),
    body: bytesOf(request.body ?? ''),
  };
}

export const autocannonEngine: Engine = async (spec) => {
  const { endpoint, traffic } = spec;
  if (!('requests' in traffic)) throw new TypeError('autocannon speaks HTTP only');
  await checkSetup(spec);
  const requests = mixCycle(traffic.requests).map((index) => traffic.requests[index] as LoadRequest);
  const cycle = requests.map(expectationOf).map((expected) => ({ ...expected, text: expected.body?.toString() }));
  const origin = authorityOf({ ...endpoint, host: endpoint.address ?? endpoint.host });

  return {
    async run(at, emit, signal) {
      const recorder = recorderFor(spec, at, emit, () => 0);
      const watchers: ClientWatcher[] = [];
      await waitUntil(at, signal);
      if (signal.aborted) return;
      const options: autocannon.Options = {
        url: `${endpoint.tls ? 'https' : 'http'}://${origin}`,
        servername: endpoint.address ? endpoint.host : undefined,
        connections: spec.connections,
        pipelining: spec.pipelining,
        duration: Math.ceil((spec.warmupMs + spec.durationMs + spec.timeoutMs) / 1000) + 1,
        timeout: Math.max(1, spec.timeoutMs / 1000),
        requests: requests.map((request) => requestFor(request, authorityOf(endpoint))),
        setupClient: (client) => {
          watchers.push(new ClientWatcher(client as unknown as Client, recorder, cycle, spec.timeoutMs));
        },
      };
      let failure: unknown;
      const instance = autocannon(options, (error) => {
        failure = error;
      });
      await tickUntil((now) => {
        recorder.measuring(now);
        if (now > recorder.end + spec.timeoutMs) for (const watcher of watchers) watcher.failPending(...TIMED_OUT, now);
        return signal.aborted || Boolean(failure) || (now >= recorder.end && watchers.every(({ settled }) => settled));
      });
      if (failure) throw failure;
      for (const watcher of watchers) watcher.close();
      instance.stop();
      recorder.finish(performance.now());
    },
  };
};
