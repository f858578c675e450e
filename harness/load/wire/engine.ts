import { messageOf, WireproofError } from '../../../common/errors.js';
import { hasStreams } from '../../protocols/roles.js';
import { roleAt } from '../endpoint-role.js';
import { pausesMsOf } from '../flows/flow.js';
import { FlowScript } from '../flows/flow-script.js';
import { type Engine, eventLoopIdleMs, recorderFor, STOP_WAIT_MS, tickUntil, waitUntil } from '../generator/engine.js';
import { formatAt } from '../requests/format.js';
import { MixScript } from '../requests/mix.js';
import { authorityOf, followUpMsOf, type LoadSpec } from '../spec.js';
import { ClosedLoop } from './closed-loop.js';
import { Dialer } from './dialer.js';
import type { LoadDriver } from './driver.js';
import { OpenLoop } from './open-loop.js';
import { type Loop, Pool } from './pool.js';
import { DriverScript, type Script } from './script.js';
import { threadIdleMs } from './thread-idle.js';

/** A ring sets memory aside for each socket, and gains less as more of them are ready at once. */
const MOST_RING_SOCKETS = 1024;

/** A ring makes timers late, so it is not for a load that has a pace or pauses, nor for a driver, which may use them. */
function ringSocketsOf({ traffic, rate, connections }: LoadSpec): number {
  const needsNoTimers = 'requests' in traffic || ('flows' in traffic && pausesMsOf(traffic) === 0);
  const suits = needsNoTimers && rate === undefined && connections <= MOST_RING_SOCKETS;
  return suits && threadIdleMs() !== undefined ? connections : 0;
}

async function scriptOf(spec: LoadSpec): Promise<Script> {
  const { traffic, endpoint } = spec;
  if ('requests' in traffic) return new MixScript(traffic.requests, authorityOf(endpoint), await formatAt(endpoint));
  if ('flows' in traffic) return new FlowScript(traffic, spec, await formatAt(endpoint));
  try {
    const { importModule } = await import('../files/import-module.js');
    const driver = (await importModule(traffic.driver)) as LoadDriver<unknown>;
    return new DriverScript(driver(traffic.options));
  } catch (error) {
    const cause = `The driver ${traffic.driver} could not be loaded: ${messageOf(error)}`;
    throw new WireproofError('DRIVER', cause, 'Give the file URL of a module whose default export is a LoadDriver.');
  }
}

/** Connections that get no request. With streams they still greet the server, which otherwise would not hold them long. */
function idlePool(spec: LoadSpec, dialer: Dialer, script: Script): Pool {
  const silent = new DriverScript(() => ({ send() {}, receive() {} }));
  const idle = { ...spec, connections: spec.idleConnections, pipelining: 1 };
  return new Pool(idle, dialer, hasStreams(roleAt(spec.endpoint)) ? script : silent);
}

/** Resolves when the window is over and every request has its outcome, or on abort. */
function runToEnd(spec: LoadSpec, pool: Pool, loop: Loop, signal: AbortSignal): Promise<void> {
  const { recorder, script } = pool;
  const followUpMs = followUpMsOf(spec);
  const isOpen = spec.rate !== undefined;
  return tickUntil((now) => {
    if (signal.aborted) return true;
    if (isOpen && script.spent) recorder.cutShort(now);
    loop.tick(now);
    // No request starts after this, so one time-out later each has had its time.
    const lastStart = recorder.end + followUpMs;
    if (now > lastStart) script.stop(now);
    const overtime = now > lastStart + spec.timeoutMs;
    pool.expireBefore(overtime ? Number.POSITIVE_INFINITY : now - spec.timeoutMs, now);
    const allEnded = loop.exhausted(now) && script.users === 0 && pool.drained;
    // A closed loop with nothing left to send has ended with its last response, however long its window is.
    if (allEnded && !isOpen && now < recorder.end)
      recorder.cutShort(Math.max(recorder.lastEndedAt, Math.min(now, recorder.start)));
    recorder.measuring(now);
    return overtime || (allEnded && now >= recorder.end);
  });
}

export const wireEngine: Engine = async (spec, isAlone = false) => {
  const script = await scriptOf(spec);
  const dialer = new Dialer(spec.endpoint, spec.poller, isAlone ? ringSocketsOf(spec) : 0);
  const idle = idlePool(spec, dialer, script);
  // Idle ones first: the others must not sit unused for long.
  await idle.prepare();
  const pool = new Pool({ ...spec, hasAnswered: spec.hasAnswered || idle.size > idle.opening }, dialer, script);
  await pool.prepare();

  return {
    async run(at, emit, signal) {
      const idleTime = (): number =>
        dialer.hasRing ? (threadIdleMs(spec.ownCore) ?? 0) : eventLoopIdleMs() + loop.idleTime;
      const recorder = recorderFor(spec, at, emit, idleTime);
      const loop =
        spec.rate === undefined
          ? new ClosedLoop(pool, dialer, spec)
          : new OpenLoop(pool, spec, spec.rate, recorder.start);
      await waitUntil(at, signal);
      if (!signal.aborted) {
        pool.start(recorder, loop, performance.now());
        loop.tick(performance.now());
        await runToEnd(spec, pool, loop, signal);
        const stoppedAt = performance.now();
        recorder.cutShort(stoppedAt);
        loop.stop(stoppedAt);
        script.stop(stoppedAt);
        if (!pool.drained) await tickUntil((now) => pool.drained || now > stoppedAt + STOP_WAIT_MS);
      }
      const now = performance.now();
      for (const { request, startedAt } of pool.close()) recorder.leave(request, startedAt, now);
      recorder.counts.idleLost = spec.idleConnections - (idle.size - idle.opening);
      recorder.counts[dialer.poller === 'epoll' ? 'epollRounds' : 'nodeRounds'] = 1;
      recorder.counts.ringRounds = Number(dialer.hasRing);
      recorder.finish(now);
      idle.close();
      dialer.close();
    },
  };
};
