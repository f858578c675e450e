// Bytes that the system moves by itself, from a file or from another socket. Results are those of `NativeSocket.send`.
import { readSync } from 'node:fs';
import { libc } from './libc.js';
import type { NativeSocket } from './socket.js';

const PREADV2 = process.arch === 'x64' ? 327 : 286;
const RWF_NOWAIT = 8;
const SPLICE_NONBLOCK = 2;
/** O_NONBLOCK and O_CLOEXEC */
const PIPE_FLAGS = 0x800 | 0x80000;

/** `struct iovec`, then the byte that it points to. */
const probe = new BigUint64Array(3);
const filePosition = new BigInt64Array(1);

const resultOf = (count: number): number => (count < 0 ? -libc.errno() : count);

function isCached(file: number, position: number): boolean {
  probe[0] = libc.addressOf(probe) + 16n;
  probe[1] = 1n;
  return libc.preadv2(PREADV2, file, probe, 1, position, 0, RWF_NOWAIT) === 1;
}

/** Gives 0 unless the range starts and ends in the system's cache, since the thread would wait for the disk. */
export function sendFile(socket: NativeSocket, file: number, position: number, length: number): number {
  if (!(position >= 0 && length > 0 && Number.isSafeInteger(position + length)))
    throw new RangeError(`Cannot send ${length} bytes from ${position} of a file.`);
  if (!isCached(file, position) || !isCached(file, position + length - 1)) return 0;
  filePosition[0] = BigInt(position);
  return resultOf(libc.sendfile(socket.descriptor, file, filePosition, length));
}

/** What `splice` needs between two sockets. Whoever fills it must empty it before anything else runs. */
export class SplicePipe {
  /** The bytes in it. */
  size = 0;
  readonly #ends: Int32Array;

  /** Undefined where the process is out of descriptors. */
  static open(): SplicePipe | undefined {
    const ends = new Int32Array(2);
    return libc.pipe2(ends, PIPE_FLAGS) === 0 ? new SplicePipe(ends) : undefined;
  }

  private constructor(ends: Int32Array) {
    this.#ends = ends;
  }

  fillFrom({ descriptor }: NativeSocket, mostBytes: number): number {
    const result = resultOf(libc.splice(descriptor, 0, this.#ends[1] as number, 0, mostBytes, SPLICE_NONBLOCK));
    this.size += Math.max(0, result);
    return result;
  }

  sendTo({ descriptor }: NativeSocket): number {
    const result = resultOf(libc.splice(this.#ends[0] as number, 0, descriptor, 0, this.size, SPLICE_NONBLOCK));
    this.size -= Math.max(0, result);
    return result;
  }

  takeRest(): Buffer {
    const rest = Buffer.allocUnsafe(this.size);
    while (this.size > 0)
      this.size -= readSync(this.#ends[0] as number, rest, rest.length - this.size, this.size, null);
    return rest;
  }

  close(): void {
    for (const end of this.#ends) if (end >= 0) libc.close(end);
    this.#ends.fill(-1);
  }
}
