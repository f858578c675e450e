import type { Completion, WriteOptions } from './context.js';

/** For a writer that does its own back-pressure, or sends the bounded tail of something already begun. */
export const REGARDLESS: WriteOptions = { ignoreLimit: true };

/** The promise form of a call that takes a completion. */
export function settled(start: (completion: Completion) => void): Promise<void> {
  return new Promise((resolve, reject) => start((error) => (error ? reject(error) : resolve())));
}
