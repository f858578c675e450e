import { LIMITS } from '../spec.js';

/** The search ends when the lowest rate that failed is this close above the highest that held. */
const PRECISION = 0.05;
const LOWEST_RATE = 1;

/**
 * Doubles the rate until it fails, or halves it until it holds, then bisects.
 * `holds` resolves to undefined to end the search. The result is the highest rate that held, if any did.
 */
export async function searchRate(
  first: number,
  holds: (rate: number) => Promise<boolean | undefined>,
): Promise<number | undefined> {
  let good: number | undefined;
  let bad: number | undefined;
  for (let rate = first; rate !== good && rate !== bad; ) {
    const held = await holds(rate);
    if (held === undefined) break;
    if (held) good = rate;
    else bad = rate;
    if (bad === undefined) rate = Math.min(rate * 2, LIMITS.rate);
    else if (good === undefined) rate = Math.max(Math.floor(rate / 2), Math.min(rate, LOWEST_RATE));
    else if (bad > good * (1 + PRECISION)) rate = Math.round(Math.sqrt(good * bad));
  }
  return good;
}
