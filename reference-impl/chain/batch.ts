// Output is gathered while a read is being handled, and sent when that is over, so all the
// responses to one read leave in one system call. Outside a read, it is sent on the next tick.

export interface Flushable {
  /** Sends what it has gathered, and calls nobody back: a callback could write, in the middle of another write. */
  sendGathered(): void;
  /** The same, followed by the callbacks that are due. */
  flush(): void;
}

let depth = 0;
let gathering: Flushable | undefined;
const unflushed: Flushable[] = [];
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

/** Only one writer gathers at a time, so that they can all share one buffer. */
export function gatherFor(writer: Flushable): void {
  if (gathering === writer) return;
  gathering?.sendGathered();
  gathering = writer;
  unflushed.push(writer);
  if (depth > 0 || tickScheduled) return;
  tickScheduled = true;
  process.nextTick(onTick);
}

export function flushBatch(): void {
  // The newest is the one that is gathering. Callbacks may write again, and so add to the list.
  while (unflushed.length > 0) {
    gathering = undefined;
    (unflushed.pop() as Flushable).flush();
  }
}

function onTick(): void {
  tickScheduled = false;
  flushBatch();
}
