// An io_uring: two queues in memory shared with the kernel, so that one system call does many operations. The kernel
// works on it only inside `enter`, on this thread, so the queues need no barriers. That mode needs Linux 6.1.
import { libc } from './libc.js';

const [SETUP, ENTER, REGISTER] = [425, 426, 427];
/** CQSIZE, SUBMIT_ALL, SINGLE_ISSUER and DEFER_TASKRUN. */
const SETUP_FLAGS = (1 << 3) | (1 << 7) | (1 << 12) | (1 << 13);
const [GET_EVENTS, NO_IOWAIT] = [1, 1 << 7];
const [REGISTER_FILES, UPDATE_FILES] = [2, 6];
const FEATURE_NO_IOWAIT = 1 << 17;
const ENTRIES_OFFSET = 0x10000000;
const [READ_AND_WRITE, SHARED, PRIVATE_ANONYMOUS] = [3, 1, 0x22];
const [ENTRY_WORDS, COMPLETION_WORDS] = [16, 4];
/** The 32-bit words of `struct io_uring_params`. Those from `sqHead` on hold offsets into the queues' memory. */
const PARAMS = {
  cqSize: 1,
  flags: 2,
  features: 5,
  sqHead: 10,
  sqTail: 11,
  sqOrder: 16,
  cqHead: 20,
  cqTail: 21,
  cqes: 25,
};
const PARAMS_WORDS = 30;
const NO_MEMORY = new Int32Array(0);

/** How many operations can wait to be submitted. */
export const RING_ENTRIES = 64;

/** With this flag an operation names a slot in place of a descriptor, which spares the kernel a look-up. */
const BY_SLOT = 1 << 8;

/** Each is the first word of an entry: the code, then a byte of flags, then two more that depend on the code. */
export const OPERATIONS = {
  poll: 6,
  timeout: 11,
  cancel: 14,
  send: 26,
  sendBySlot: 26 | BY_SLOT,
  /** BUFFER_SELECT and RECV_MULTISHOT: it completes for each arrival, in a buffer that it picks. */
  receiveAllBySlot: 27 | BY_SLOT | (32 << 8) | (2 << 16),
} as const;

export interface Completions {
  /** `tag` is the one that the operation was added with. This must not enter the ring. */
  onCompletion(tag: number, result: number, flags: number): void;
}

export class Ring {
  #descriptor: number;
  readonly #completions: Completions;
  readonly #mappings: (readonly [address: number, bytes: number])[] = [];
  #queues: Int32Array = NO_MEMORY;
  #entries: Int32Array = NO_MEMORY;
  /** Places in `#queues`. */
  readonly #sqHead: number;
  readonly #sqTail: number;
  readonly #cqHead: number;
  readonly #cqTail: number;
  readonly #cqes: number;
  readonly #cqMask: number;
  readonly #waitFlags: number;
  #tail = 0;
  #unsubmitted = 0;

  /** Undefined where the system has no io_uring, forbids it or lacks room, and with `WIREPROOF_IO_URING=0`. */
  static open(completions: Completions, mostCompletions: number): Ring | undefined {
    if (process.env.WIREPROOF_IO_URING === '0') return undefined;
    const params = new Int32Array(PARAMS_WORDS);
    params[PARAMS.cqSize] = mostCompletions;
    params[PARAMS.flags] = SETUP_FLAGS;
    const descriptor = libc.io_uring_setup(SETUP, RING_ENTRIES, params);
    if (descriptor < 0) return undefined;
    const ring = new Ring(descriptor, params, completions);
    if (ring.#queues.length > 0 && ring.#entries.length > 0) return ring;
    ring.close();
    return undefined;
  }

  private constructor(descriptor: number, params: Int32Array, completions: Completions) {
    const param = (name: keyof typeof PARAMS): number => params[PARAMS[name]] as number;
    const place = (name: keyof typeof PARAMS): number => param(name) >> 2;
    this.#descriptor = descriptor;
    this.#completions = completions;
    this.#sqHead = place('sqHead');
    this.#sqTail = place('sqTail');
    this.#cqHead = place('cqHead');
    this.#cqTail = place('cqTail');
    this.#cqes = place('cqes');
    this.#cqMask = param('cqSize') - 1;
    // Or the system would count a wait for the network as one for a disk.
    this.#waitFlags = GET_EVENTS | (param('features') & FEATURE_NO_IOWAIT ? NO_IOWAIT : 0);
    const words = Math.max(place('sqOrder') + RING_ENTRIES, this.#cqes + param('cqSize') * COMPLETION_WORDS);
    this.#queues = this.#map(words, SHARED, descriptor, 0);
    this.#entries = this.#map(RING_ENTRIES * ENTRY_WORDS, SHARED, descriptor, ENTRIES_OFFSET);
    for (let entry = 0; entry < RING_ENTRIES; entry++) this.#queues[place('sqOrder') + entry] = entry;
  }

  get isFull(): boolean {
    return this.#unsubmitted === RING_ENTRIES;
  }

  /** Zeroed memory that starts on a page, or none. It must not be touched once the ring is closed. */
  allocate(words: number): Int32Array {
    return this.#map(words, PRIVATE_ANONYMOUS, -1, 0);
  }

  register(kind: number, argument: ArrayBufferView, count = 1): boolean {
    return libc.io_uring_register(REGISTER, this.#descriptor, kind, argument, count) >= 0;
  }

  makeSlots(count: number): boolean {
    return this.register(REGISTER_FILES, new Int32Array(count).fill(-1), count);
  }

  /** A slot keeps its socket open. -1 empties it. */
  fillSlot(slot: number, descriptor: number): boolean {
    // `struct io_uring_files_update`, then the descriptor that it points to.
    const update = BigInt64Array.of(BigInt(slot), 0n, BigInt(descriptor));
    update[1] = libc.addressOf(update) + 16n;
    return this.register(UPDATE_FILES, update);
  }

  /** The descriptor must stay open, and the memory in place, until the next `enter`. */
  add(operation: number, descriptor: number, address: number, length: number, flags: number, tag: number): void {
    if (this.isFull) throw new RangeError(`A ring takes ${RING_ENTRIES} operations at a time.`);
    const entries = this.#entries;
    const at = (this.#tail & (RING_ENTRIES - 1)) * ENTRY_WORDS;
    entries[at] = operation;
    entries[at + 1] = descriptor;
    entries[at + 4] = address;
    entries[at + 5] = address / 2 ** 32;
    entries[at + 6] = length;
    entries[at + 7] = flags;
    entries[at + 8] = tag;
    this.#tail = (this.#tail + 1) | 0;
    this.#unsubmitted++;
  }

  /**
   * Submits what was added, and reports what has completed. With `awaited`, the system also does the reads that are
   * due, and waits until that many operations have completed. False if the system, for lack of memory, has dropped the last of those added.
   */
  enter(awaited?: number): boolean {
    const queues = this.#queues;
    const count = this.#unsubmitted;
    this.#unsubmitted = 0;
    queues[this.#sqTail] = this.#tail;
    libc.io_uring_enter(ENTER, this.#descriptor, count, awaited ?? 0, awaited === undefined ? 0 : this.#waitFlags, 0);
    const isWhole = queues[this.#sqHead] === this.#tail;
    if (!isWhole) this.#tail = queues[this.#sqHead] ?? 0;
    const end = queues[this.#cqTail] ?? 0;
    for (let head = queues[this.#cqHead] ?? 0; head !== end; head = (head + 1) | 0) {
      const at = this.#cqes + (head & this.#cqMask) * COMPLETION_WORDS;
      this.#completions.onCompletion(queues[at] as number, queues[at + 2] as number, queues[at + 3] as number);
    }
    queues[this.#cqHead] = end;
    return isWhole;
  }

  close(): void {
    if (this.#descriptor < 0) return;
    this.#queues = this.#entries = NO_MEMORY;
    libc.close(this.#descriptor);
    this.#descriptor = -1;
    for (const [address, bytes] of this.#mappings.splice(0)) libc.munmap(address, bytes);
  }

  #map(words: number, flags: number, descriptor: number, offset: number): Int32Array {
    const address = libc.mmap(null, 4 * words, READ_AND_WRITE, flags, descriptor, offset);
    if (address === -1) return NO_MEMORY;
    this.#mappings.push([address, 4 * words]);
    return new Int32Array(libc.viewOf(address, 4 * words));
  }
}
