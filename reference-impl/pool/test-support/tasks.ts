import { threadId } from 'node:worker_threads';

export default (bytes) => Buffer.from(bytes.toString().toUpperCase());

export const backingSize = (bytes) => bytes.buffer.byteLength;

/** Blocks its thread until the test opens the gate. */
export function hold(gate) {
  Atomics.wait(gate, 0, 0);
  return threadId;
}

export const count = (counter) => Atomics.add(counter, 0, 1);

export function spin() {
  for (;;);
}

export function fail() {
  throw new RangeError('no good');
}

export const exit = () => process.exit(3);

/** Longer texts take less time, so results overtake each other unless something keeps their order. */
export function shout(text) {
  if (text === 'fail') fail();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30 / text.length);
  return text === 'drop' ? undefined : text.toUpperCase();
}
