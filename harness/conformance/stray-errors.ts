// An exception from a callback, or a rejection that nobody awaits, ends the case that caused it and not the whole run.
import { AsyncLocalStorage } from 'node:async_hooks';

type Handler = (error: unknown) => void;

const owner = new AsyncLocalStorage<Handler>();
let watchers = 0;
let capturing = false;

function onStrayError(error: Error): void {
  const handler = owner.getStore();
  if (handler) handler(error);
  else if (!process.emit('uncaughtException', error)) throw error;
}

function capture(): boolean {
  try {
    process.setUncaughtExceptionCaptureCallback(onStrayError);
    return true;
  } catch {
    // The host program, a test runner perhaps, has its own.
    return false;
  }
}

export async function catchingStrays<T>(handler: Handler, work: () => Promise<T>): Promise<T> {
  if (watchers++ === 0) capturing = capture();
  try {
    return await owner.run(handler, work);
  } finally {
    if (--watchers === 0 && capturing) process.setUncaughtExceptionCaptureCallback(null);
  }
}
