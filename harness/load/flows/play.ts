// Sends steps one at a time, outside any measurement: for the set-up, and for a dry run.

import { runInNewContext } from 'node:vm';
import { WireproofError } from '../../../common/errors.js';
import { isSecretName } from '../../../common/redact.js';
import type { Secrets } from '../../../common/secrets.js';
import { type Fault, type Label, Recorder } from '../counting/recorder.js';
import { tickUntil } from '../generator/engine.js';
import { adviceFor } from '../measure/advice.js';
import type { HttpRequest } from '../requests/expectation.js';
import { formatAt, type RequestFormat } from '../requests/format.js';
import { type Reply, unreadableReason } from '../requests/reply.js';
import { authorityOf, type LoadSpec } from '../spec.js';
import { ClosedLoop } from '../wire/closed-loop.js';
import { Dialer } from '../wire/dialer.js';
import { Pool } from '../wire/pool.js';
import { type Converse, Script } from '../wire/script.js';
import type { FlowTraffic, Step } from './flow.js';
import { ReadyStep } from './ready-step.js';
import { UserSession } from './session.js';
import { UnfitValue } from './values.js';

/** A captured value of this length may be a credential under any name. */
const LONG_VALUE = 12;

export interface Exchange {
  readonly name: string;
  /** Absent if it could not be made. */
  readonly request?: Buffer;
  /** The body is decompressed, or else the reason why it cannot be shown. */
  response?: { readonly head: Buffer; readonly body: Buffer | string };
  fault?: Fault;
  milliseconds?: number;
}

function copyOfBody(reply: Reply): Buffer | string {
  try {
    return Buffer.from(reply.body);
  } catch (error) {
    return unreadableReason(error);
  }
}

/** A pattern that backtracks without end would hang this process, which nothing watches as it does a generator. */
function inspectWithin(timeout: number, inspect: () => string | undefined): string | undefined {
  try {
    return runInNewContext('inspect()', { inspect }, { timeout });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    return 'a pattern took longer than the time-out, and needs to be simpler';
  }
}

/** One request, whose end goes into an exchange. */
class OneRequest extends Script<HttpRequest> {
  readonly converse: Converse<HttpRequest>;
  readonly #request: HttpRequest;
  readonly #exchange: Exchange;

  constructor(request: HttpRequest, exchange: Exchange, format: RequestFormat) {
    super();
    this.converse = format.conversations();
    this.#exchange = exchange;
    this.#request = {
      ...request,
      expected: { ...request.expected, keepsBody: true },
      inspect: (reply) => request.inspect?.(reply),
      observe(reply) {
        exchange.response = { head: reply.head.bytes, body: copyOfBody(reply) };
      },
    };
  }

  begin(): HttpRequest {
    return this.#request;
  }

  skip(starts: number, count: (label: Label, starts: number) => void): void {
    count(this.#request, starts);
  }

  override ok(_request: HttpRequest, startedAt: number, _firstByteAt: number, now: number): void {
    this.#exchange.milliseconds = now - startedAt;
  }

  override fail(_request: HttpRequest, fault: Fault, startedAt: number, now: number): void {
    Object.assign(this.#exchange, { fault, milliseconds: now - startedAt });
  }
}

/** Sends one request on a connection of its own, and judges its response as the load would. */
export async function playRequest(
  name: string,
  request: HttpRequest,
  spec: LoadSpec,
  signal: AbortSignal,
): Promise<Exchange> {
  const format = await formatAt(spec.endpoint);
  const exchange: Exchange = { name, request: format.readable(request.bytes) };
  const single = { ...spec, connections: 1, pipelining: 1, requestLimit: 1 };
  const dialer = new Dialer(spec.endpoint, spec.poller);
  const pool = new Pool(single, dialer, new OneRequest(request, exchange, format));
  const loop = new ClosedLoop(pool, dialer, single);
  try {
    await pool.prepare();
    const start = performance.now();
    pool.start(new Recorder({ start, end: Number.MAX_SAFE_INTEGER, idleTime: () => 0, emit() {} }), loop, start);
    await tickUntil((now) => {
      loop.tick(now);
      pool.expireBefore(now - spec.timeoutMs, now);
      return exchange.milliseconds !== undefined || signal.aborted;
    });
  } finally {
    loop.stop();
    pool.close();
  }
  return exchange;
}

export interface PlayContext {
  readonly signal: AbortSignal;
  /** Takes the credentials that the steps set or capture. */
  readonly secrets: Secrets;
}

/** Plays steps for one user, without their pauses, until one fails. */
export async function playSteps(
  steps: readonly Step[],
  traffic: FlowTraffic,
  session: UserSession,
  spec: LoadSpec,
  { signal, secrets }: PlayContext,
): Promise<Exchange[]> {
  const format = await formatAt(spec.endpoint);
  const exchanges: Exchange[] = [];
  for (const step of steps) {
    if (signal.aborted || exchanges.at(-1)?.fault) break;
    const ready = new ReadyStep(step, new Map(traffic.shared), authorityOf(spec.endpoint), format);
    try {
      const request = {
        step: undefined,
        flowStartedAt: undefined,
        bytes: ready.encode(session),
        expected: ready.expected,
      };
      const inspect = (reply: Reply): string | undefined =>
        inspectWithin(spec.timeoutMs, () => ready.inspect(reply, session));
      exchanges.push(await playRequest(step.name, { ...request, inspect }, spec, signal));
    } catch (error) {
      if (!(error instanceof UnfitValue)) throw error;
      exchanges.push({ name: step.name, fault: { outcome: 'never-sent', detail: error.message } });
    }
    for (const [name, value] of session.values) {
      const captured = step.captures.some((capture) => capture.name === name);
      if (isSecretName(name) || (captured && value.length >= LONG_VALUE)) secrets.add(value);
    }
  }
  return exchanges;
}

/** Plays the set-up. The traffic that it returns has the set-up's values among the shared ones. */
export async function playSetup(
  steps: readonly Step[],
  traffic: FlowTraffic,
  spec: LoadSpec,
  context: PlayContext,
): Promise<{ traffic: FlowTraffic; exchanges: Exchange[] }> {
  const session = new UserSession(traffic, -1, undefined);
  const exchanges = await playSteps(steps, traffic, session, spec, context);
  return { traffic: { ...traffic, shared: [...traffic.shared, ...session.values] }, exchanges };
}

/** Throws if a step of the set-up failed. */
export function requireSetup(exchanges: readonly Exchange[], target: string): void {
  const { name, fault } = exchanges.at(-1) ?? {};
  if (!fault) return;
  const cause = `The set-up step "${name}" failed on ${target}, so no load was sent (${fault.outcome}: ${fault.detail}).`;
  throw new WireproofError('SETUP_FAILED', cause, adviceFor(fault) ?? 'See the exchange with --dry-run.');
}
