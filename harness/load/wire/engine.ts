import { messageOf, WireproofError } from '../../../common/errors.js';
import { type Engine, recorderFor, tickUntil, waitUntil } from '../generator/engine.js';
import { httpProtocol } from '../http/protocol.js';
import { authorityOf, type LoadSpec } from '../spec.js';
import { ClosedLoop } from './closed-loop.js';
import type { LoadDriver, Protocol } from './driver.js';
import { IdleConnections } from './idle-connections.js';
import { OpenLoop } from './open-loop.js';
import { Pool } from './pool.js';
import { Dialer } from './sockets.js';

async function protocolOf({ traffic, endpoint }: LoadSpec): Promise<Protocol> {
  if ('requests' in traffic) return httpProtocol(traffic.requests, authorityOf(endpoint));
  try {
    const { importModule } = await import('../files/import-module.js');
    const driver = (await importModule(traffic.driver)) as LoadDriver<unknown>;
    return driver(traffic.options);
  } catch (error) {
    const cause = `The driver ${traffic.driver} could not be loaded: ${messageOf(error)}`;
    throw new WireproofError('DRIVER', cause, 'Give the file URL of a module whose default export is a LoadDriver.');
  }
}

export const wireEngine: Engine = async (spec) => {
  const dialer = new Dialer(spec.endpoint);
  const pool = new Pool(spec, dialer, await protocolOf(spec));
  const idle = new IdleConnections();
  // Idle ones first: the others must not sit unused for long.
  await idle.open(dialer, spec.idleConnections, spec.timeoutMs);
  await pool.prepare();

  return {
    async run(at, emit, signal) {
      const recorder = recorderFor(spec, at, emit, () => loop.idleTime);
      const loop =
        spec.rate === undefined
          ? new ClosedLoop(pool, spec, recorder.end)
          : new OpenLoop(pool, spec, spec.rate, recorder.start);
      await waitUntil(at, signal);
      if (!signal.aborted) {
        pool.start(recorder, loop, performance.now());
        loop.tick(performance.now());
      }
      await tickUntil((now) => {
        if (signal.aborted) return true;
        recorder.measuring(now);
        loop.tick(now);
        // Every request began inside the window, so one time-out after it each has had its time.
        const overtime = now > recorder.end + spec.timeoutMs;
        if (overtime) loop.stop();
        pool.expireBefore(overtime ? Number.POSITIVE_INFINITY : now - spec.timeoutMs, now);
        const windowOver = now >= recorder.end || spec.requestLimit !== undefined;
        return overtime || (windowOver && loop.exhausted(now) && pool.drained);
      });
      loop.stop();
      recorder.counts.idleLost = spec.idleConnections - idle.held;
      recorder.finish(performance.now());
      pool.close();
      idle.close();
    },
  };
};
