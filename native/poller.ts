// One epoll descriptor for any number of sockets. Node's loop watches it, and each wake-up serves every ready socket
// once, so timers and other I/O get a turn in between.
import { checked, type LoopWatch, libc, whyNoEpoll } from './libc.js';

export const READABLE = 0x1;
export const WRITABLE = 0x4;
/** An error or a hang-up, which the system reports whatever was asked for. */
export const BROKEN = 0x8 | 0x10;

const EPOLL_CLOEXEC = 0x80000;
const [ADD, DELETE, MODIFY] = [1, 2, 3];
/** In 32-bit words. `struct epoll_event` is packed on x86-64 only; elsewhere its data starts at the eighth byte. */
const [EVENT_WORDS, DATA_AT] = process.arch === 'x64' ? [3, 1] : [4, 2];
const FEWEST_EVENTS = 64;
/** Ready sockets are served in groups of 64, so that what waits for the end of a group is bounded in size and time. */
const GROUP_WORDS = 64 * EVENT_WORDS;

export interface Watcher {
  /** It comes at every wake-up for as long as the socket is ready. */
  onEvents(events: number): void;
  /** Comes for every socket of a group before any `onEvents`, and must neither throw nor touch another socket. */
  prepare?(events: number): void;
}

/** Called before and after each group of ready sockets. */
export interface GroupListener {
  open(): void;
  close(): void;
}

interface Entry {
  /** Tells a socket from an earlier one with the same descriptor, whose event may still be in the batch. */
  readonly serial: number;
  readonly watcher: Watcher;
}

/** It holds a descriptor, and keeps the process alive, only while it watches something. */
export class Poller {
  #epoll = -1;
  #loopWatch: LoopWatch | undefined;
  readonly #entries: (Entry | undefined)[] = [];
  #size = 0;
  #isAwake = false;
  #lastSerial = 0;
  #batch = new Int32Array(FEWEST_EVENTS * EVENT_WORDS);
  readonly #change = new Int32Array(EVENT_WORDS);

  readonly #group: GroupListener | undefined;

  constructor(group?: GroupListener) {
    this.#group = group;
    const reason = whyNoEpoll();
    if (reason !== undefined) throw new Error(`epoll cannot be used: ${reason}.`);
  }

  /** Sets what the watcher hears of. With 0 it hears nothing, and only then may the descriptor be closed. */
  watch(descriptor: number, events: number, watcher: Watcher): void {
    const entry = this.#entries[descriptor];
    if (events === 0) {
      if (entry !== undefined) this.#remove(descriptor);
    } else if (entry === undefined) this.#add(descriptor, events, watcher);
    else this.#control(MODIFY, descriptor, events, entry.serial);
  }

  /** For a watcher of the poller itself: its descriptor, which then stays open until `letGo`. It must be watching something. */
  hold(): number {
    this.#size++;
    return this.#epoll;
  }

  letGo(): void {
    this.#size--;
    this.#closeIfUnused();
  }

  #add(descriptor: number, events: number, watcher: Watcher): void {
    this.#lastSerial = (this.#lastSerial + 1) | 0;
    try {
      if (this.#epoll < 0) this.#open();
      this.#control(ADD, descriptor, events, this.#lastSerial);
      // Filled up, since an array with a large gap becomes a slow dictionary.
      while (this.#entries.length < descriptor) this.#entries.push(undefined);
      this.#entries[descriptor] = { serial: this.#lastSerial, watcher };
      this.#size++;
    } finally {
      this.#closeIfUnused();
    }
  }

  #remove(descriptor: number): void {
    this.#entries[descriptor] = undefined;
    this.#size--;
    // Closing alone would not do: a child process that is being started holds the socket too.
    libc.epoll_ctl(this.#epoll, DELETE, descriptor, null);
    this.#closeIfUnused();
  }

  #control(operation: number, descriptor: number, events: number, serial: number): void {
    const change = this.#change;
    change[0] = events;
    change[DATA_AT] = descriptor;
    change[DATA_AT + 1] = serial;
    checked('epoll_ctl', libc.epoll_ctl(this.#epoll, operation, descriptor, change));
  }

  #open(): void {
    this.#epoll = checked('epoll_create1', libc.epoll_create1(EPOLL_CLOEXEC));
    this.#loopWatch = libc.watchFromLoop(this.#epoll, () => this.#wakeUp());
  }

  #closeIfUnused(): void {
    if (this.#size > 0 || this.#epoll < 0) return;
    this.#loopWatch?.close();
    libc.close(this.#epoll);
    this.#loopWatch = undefined;
    this.#epoll = -1;
  }

  /**
   * koffi calls outside any callback scope of Node's, where a native call that calls back would run all ticks and promises
   * in the middle of a handler. A tick has such a scope, and Node runs it before the immediates of this turn.
   */
  #wakeUp(): void {
    // Should that ever not be so, an immediate makes it run.
    if (this.#isAwake) setImmediate(() => {});
    else process.nextTick(this.#serveReady);
    this.#isAwake = true;
  }

  readonly #serveReady = (): void => {
    this.#isAwake = false;
    if (this.#epoll < 0) return;
    if (this.#batch.length < this.#size * EVENT_WORDS) this.#batch = new Int32Array(2 * this.#size * EVENT_WORDS);
    const batch = this.#batch;
    // After EINTR this is -1, and the descriptor is still readable, so the loop calls again.
    const end = libc.epoll_wait(this.#epoll, batch, batch.length / EVENT_WORDS, 0) * EVENT_WORDS;
    for (let from = 0; from < end; from += GROUP_WORDS)
      this.#serveGroup(batch, from, Math.min(end, from + GROUP_WORDS));
  };

  #serveGroup(batch: Int32Array, from: number, to: number): void {
    this.#group?.open();
    for (let at = from; at < to; at += EVENT_WORDS) this.#watcherAt(batch, at)?.prepare?.(batch[at] as number);
    for (let at = from; at < to; at += EVENT_WORDS) {
      try {
        this.#watcherAt(batch, at)?.onEvents(batch[at] as number);
      } catch (error) {
        throwLater(error);
      }
    }
    try {
      this.#group?.close();
    } catch (error) {
      throwLater(error);
    }
  }

  #watcherAt(batch: Int32Array, at: number): Watcher | undefined {
    const entry = this.#entries[batch[at + DATA_AT] as number];
    return entry !== undefined && entry.serial === batch[at + DATA_AT + 1] ? entry.watcher : undefined;
  }
}

/** It becomes an uncaught exception once the other sockets have been served. */
function throwLater(error: unknown): void {
  process.nextTick(() => {
    throw error;
  });
}
