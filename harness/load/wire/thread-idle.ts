import { readFileSync } from 'node:fs';
import { performance } from 'node:perf_hooks';

/**
 * Milliseconds in which this thread has been idle, from some start. Undefined where Linux does not say. It stands in for
 * the event loop's own count, which sees nothing of a wait in a ring. Waiting for a shared core is not being idle.
 */
export function threadIdleMs(hasOwnCore = false): number | undefined {
  try {
    const [ranNs = 0, waitedNs = 0] = readFileSync('/proc/thread-self/schedstat', 'latin1').split(' ').map(Number);
    return ranNs > 0 ? performance.now() - (ranNs + (hasOwnCore ? 0 : waitedNs)) / 1e6 : undefined;
  } catch {
    return undefined;
  }
}
