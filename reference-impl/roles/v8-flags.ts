import { availableParallelism } from 'node:os';
import { setFlagsFromString } from 'node:v8';

/**
 * A request passes through dozens of small functions, and V8's usual budget for inlining them runs out half-way.
 * A larger one gains nothing more, and on one core the compiler then takes a second longer to reach full speed.
 */
const INLINING = '--max-inlined-bytecode-size-cumulative=2000';
/** On one core, the collector's helper threads can only take turns with the main one. */
const SERIAL_COLLECTION = '--no-parallel-scavenge';
/** A V8 that has dropped a flag prints an error for it. */
const LATEST_TRIED_NODE = 24;

/** For a process that does nothing but serve. The library never changes its host's flags, and the user's own win. */
export function tuneV8(): void {
  if (Number.parseInt(process.versions.node, 10) > LATEST_TRIED_NODE) return;
  const isChosen = (pattern: RegExp): boolean => process.execArgv.some((flag) => pattern.test(flag));
  if (!isChosen(/^--max.inlined/)) setFlagsFromString(INLINING);
  if (!isChosen(/parallel.scavenge/) && availableParallelism() === 1) setFlagsFromString(SERIAL_COLLECTION);
}
