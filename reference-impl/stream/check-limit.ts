import { UsageError } from '../errors.js';

/** Refuses a count, size or time that is not a whole number of at least `least`. `Infinity` means no limit. */
export function checkLimit(option: string, value: number, least = 1): number {
  if (value === Infinity || (Number.isInteger(value) && value >= least)) return value;
  throw new UsageError(`${option} must be a whole number of at least ${least}, not ${value}.`);
}
