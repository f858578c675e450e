// Output is gathered while input is being handled, and sent when that is over. So all the responses to one read leave
// in one system call, and the calls for one wake-up of the poller follow each other, which keeps the processor's caches
// warm. Outside a batch, output is sent on the next tick.

/** Output of several writers that leaves in one system call. */
export interface JointSends {
  readonly isFull: boolean;
  send(): void;
}

export interface Flushable {
  /** Whether it waits for the end of the batch. */
  enlisted: boolean;
  /** Adds what it has gathered to the thread's joint sends, if it can. No other code runs until those are sent. */
  joinSends?(): JointSends | undefined;
  /** Sends what it has gathered, and calls nobody back: a callback could write, in the middle of another write. */
  sendGathered(): void;
  /** The same, followed by the callbacks that are due. */
  flush(): void;
}

/** For fewer, a system call each is as quick. */
const FEWEST_JOINT_SENDS = 2;

let depth = 0;
const unflushed: (Flushable | undefined)[] = [];
let [count, sent, flushed] = [0, 0, 0];
let tickScheduled = false;

export function openBatch(): void {
  depth++;
}

export function closeBatch(): void {
  try {
    if (depth === 1) flushBatch();
  } finally {
    depth--;
  }
}

export function flushLater(writer: Flushable): void {
  if (writer.enlisted) return;
  writer.enlisted = true;
  unflushed[count++] = writer;
  if (depth > 0 || tickScheduled) return;
  tickScheduled = true;
  process.nextTick(onTick);
}

/** Callbacks may write again, and so add to the list. */
export function flushBatch(): void {
  while (flushed < count) {
    if (count - sent >= FEWEST_JOINT_SENDS) sendJointly();
    while (sent < count) unflushed[sent++]?.sendGathered();
    const writer = unflushed[flushed] as Flushable;
    unflushed[flushed++] = undefined;
    writer.enlisted = false;
    writer.flush();
  }
  count = sent = flushed = 0;
}

function sendJointly(): void {
  let sends: JointSends | undefined;
  for (let at = sent; at < count; at++) {
    sends = unflushed[at]?.joinSends?.() ?? sends;
    if (!sends?.isFull) continue;
    sends.send();
    sends = undefined;
  }
  sends?.send();
}

function onTick(): void {
  tickScheduled = false;
  flushBatch();
}
