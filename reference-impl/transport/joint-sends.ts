// The thread's one `SendBatch`. It has a descriptor, so it is opened only once it would be busy, and closed with the
// last socket.
import { SendBatch } from '../../native/index.js';

/** Opening one costs about as much as it saves on this many messages. */
const WANTED_FIRST = 256;

let batch: SendBatch | undefined;
let timesWanted = 0;
let sockets = 0;

export function countSocket(change: 1 | -1): void {
  sockets += change;
  if (sockets > 0) return;
  batch?.close();
  batch = undefined;
  timesWanted = 0;
}

/** Undefined for a while at first, and for good where io_uring cannot be had. */
export function sendBatch(): SendBatch | undefined {
  if (timesWanted < WANTED_FIRST && ++timesWanted === WANTED_FIRST) batch = SendBatch.open();
  return batch;
}
