import { readFileSync } from 'node:fs';
import { performance } from 'node:perf_hooks';

/**
 * Milliseconds in which this thread has neither run nor waited for a core, from some start. Undefined where Linux does not
 * say. It stands in for the event loop's own count, which sees nothing of a wait in a ring.
 */
export function threadIdleMs(): number | undefined {
  try {
    const [ranNs = 0, waitedNs = 0] = readFileSync('/proc/thread-self/schedstat', 'latin1').split(' ').map(Number);
    return ranNs > 0 ? performance.now() - (ranNs + waitedNs) / 1e6 : undefined;
  } catch {
    return undefined;
  }
}
