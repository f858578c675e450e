// What runs on each thread of a worker pool.
import { parentPort } from 'node:worker_threads';
import { UsageError } from '../errors.js';

export interface Job {
  id: number;
  module: string;
  name: string;
  input: unknown;
}

/** Cloning a view would copy all the memory beneath it, which may be a whole read buffer. */
export function packed(value: unknown): unknown {
  return value instanceof Uint8Array ? new Uint8Array(value) : value;
}

export function unpacked(value: unknown): unknown {
  return value instanceof Uint8Array ? Buffer.from(value.buffer, value.byteOffset, value.length) : value;
}

export default async function runJob({ id, module, name, input }: Job): Promise<unknown> {
  const exports = await import(module).catch((error: { message?: string }) => {
    // An error that comes from a loader hook is no true Error, and would lose its message on the way back.
    throw new UsageError(`${module} cannot be loaded: ${error?.message}`);
  });
  const task: unknown = exports[name];
  if (typeof task !== 'function') throw new UsageError(`${module} exports no function named '${name}'.`);
  // The time-out counts from here, so a slow start of the thread is not held against the task.
  parentPort?.postMessage({ startedJob: id });
  return packed(await task(unpacked(input)));
}
