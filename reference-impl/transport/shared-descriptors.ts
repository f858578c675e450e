// What the thread's epoll channels share. Each has descriptors, so it is opened once needed, and closed with the last socket.
import { SendBatch, SplicePipe } from '../../native/index.js';

/** Opening a batch costs about as much as it saves on this many messages. */
const WANTED_FIRST = 256;

let batch: SendBatch | undefined;
let timesWanted = 0;
let pipe: SplicePipe | undefined;
let sockets = 0;

export function countSocket(change: 1 | -1): void {
  sockets += change;
  if (sockets > 0) return;
  batch?.close();
  pipe?.close();
  batch = undefined;
  pipe = undefined;
  timesWanted = 0;
}

/** Undefined for a while at first, and for good where io_uring cannot be had. */
export function sendBatch(): SendBatch | undefined {
  if (timesWanted < WANTED_FIRST && ++timesWanted === WANTED_FIRST) batch = SendBatch.open();
  return batch;
}

export function splicePipe(): SplicePipe | undefined {
  pipe ??= SplicePipe.open();
  return pipe;
}
