import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { Recorder } from '../counting/recorder.js';
import type { Slice } from '../counting/tally.js';
import type { LoadSpec } from '../spec.js';

/** A round that is ready to start. */
export interface PreparedRound {
  /** Starts at this reading of `performance.now()`. Resolves when every request has its outcome, or on abort. */
  run(at: number, emit: (slice: Slice) => void, signal: AbortSignal): Promise<void>;
}

/** `isAlone` says that nothing else needs this process's event loop. */
export type Engine = (spec: LoadSpec, isAlone?: boolean) => Promise<PreparedRound>;

/** How often engines look for time-outs and for the round's end. */
export const TICK_MS = 10;
/** How long a round that is stopped waits for the responses on their way. */
export const STOP_WAIT_MS = 250;

export const eventLoopIdleMs = (): number => performance.nodeTiming.idleTime;

export function recorderFor(
  spec: LoadSpec,
  at: number,
  emit: (slice: Slice) => void,
  idleTime: () => number,
): Recorder {
  const start = at + spec.warmupMs;
  return new Recorder({ start, end: start + spec.durationMs, idleTime, emit });
}

/** Never early, which a timer alone can be. */
export async function waitUntil(at: number, signal: AbortSignal): Promise<void> {
  const coarse = at - performance.now() - 2;
  if (coarse > 0) await sleep(coarse, undefined, { signal }).catch(() => {});
  while (performance.now() < at && !signal.aborted);
}

/** Calls `isDone` every tick until it says so. */
export function tickUntil(isDone: (now: number) => boolean): Promise<void> {
  return new Promise((resolve) => {
    const timer = setInterval(() => {
      if (!isDone(performance.now())) return;
      clearInterval(timer);
      resolve();
    }, TICK_MS);
  });
}
