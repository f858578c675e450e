import { writevSync } from 'node:fs';
import { constants } from 'node:os';
import {
  AF_INET6,
  decodeAddress,
  encodeAddress,
  familyOf,
  type IpAddress,
  LARGEST_ADDRESS_BYTES,
} from './addresses.js';
import { checked, libc, systemError } from './libc.js';
import type { Poller, Watcher } from './poller.js';
import type { ReadArea } from './read-area.js';

const { EAGAIN, EBADF, ECONNABORTED, EINPROGRESS, EINTR } = constants.errno;

/** What `receive` and `send` give where they would have to wait. Any other negative result is minus an error's number. */
export const WOULD_WAIT: number = -EAGAIN;

const SOCK_STREAM = 1;
/** SOCK_NONBLOCK, and SOCK_CLOEXEC so that no child process inherits a socket. */
const SOCKET_FLAGS = 0x800 | 0x80000;
export const MSG_NOSIGNAL = 0x4000;
const SHUT_WR = 1;
/** The level and the name. */
const OPTIONS = {
  reuseAddress: [1, 2],
  error: [1, 4],
  keepAlive: [1, 9],
  linger: [1, 13],
  noDelay: [6, 1],
  keepAliveIdle: [6, 4],
  keepAliveInterval: [6, 5],
  keepAliveCount: [6, 6],
  ipv6Only: [41, 26],
} as const;
const LONGEST_KEEP_ALIVE_SECONDS = 32_767;

const address = Buffer.allocUnsafeSlow(LARGEST_ADDRESS_BYTES);
const resultLength = new Uint32Array(1);

function roomFor(result: ArrayBufferView): Uint32Array {
  resultLength[0] = result.byteLength;
  return resultLength;
}

export interface ListenOptions {
  readonly backlog: number;
  readonly ipv6Only: boolean;
}

/** A TCP socket that never blocks. Once it is closed, no call reaches whatever has its descriptor's number by then. */
export class NativeSocket {
  /** The other end, unless this listens. */
  readonly peer: IpAddress | undefined;
  readonly #poller: Poller;
  #descriptor: number;
  #events = 0;

  private constructor(poller: Poller, descriptor: number, peer: IpAddress | undefined) {
    this.#poller = poller;
    this.#descriptor = descriptor;
    this.peer = peer;
  }

  static listen(poller: Poller, place: IpAddress, { backlog, ipv6Only }: ListenOptions): NativeSocket {
    const local = encodeAddress(place);
    return NativeSocket.#create(poller, local, undefined, (socket) => {
      socket.#set('reuseAddress', 1);
      if (familyOf(local) === AF_INET6) socket.#set('ipv6Only', Number(ipv6Only));
      checked('bind', libc.bind(socket.#descriptor, local, local.length));
      checked('listen', libc.listen(socket.#descriptor, backlog));
    });
  }

  /** Begins to connect. The socket is writable when that is over, and `takeError` then says how it went. */
  static connect(poller: Poller, peer: IpAddress, from?: IpAddress): NativeSocket {
    const remote = encodeAddress(peer);
    const local = from && encodeAddress(from);
    return NativeSocket.#create(poller, remote, peer, (socket) => {
      if (local !== undefined) {
        socket.#set('reuseAddress', 1);
        checked('bind', libc.bind(socket.#descriptor, local, local.length));
      }
      if (libc.connect(socket.#descriptor, remote, remote.length) === 0) return;
      // An attempt that a signal interrupts goes on by itself.
      if (libc.errno() !== EINPROGRESS && libc.errno() !== EINTR) throw systemError('connect', libc.errno());
    });
  }

  static #create(
    poller: Poller,
    like: Buffer,
    peer: IpAddress | undefined,
    setUp: (socket: NativeSocket) => void,
  ): NativeSocket {
    const descriptor = checked('socket', libc.socket(familyOf(like), SOCK_STREAM | SOCKET_FLAGS, 0));
    const socket = new NativeSocket(poller, descriptor, peer);
    try {
      setUp(socket);
      return socket;
    } catch (error) {
      socket.close();
      throw error;
    }
  }

  /** -1 once it is closed. */
  get descriptor(): number {
    return this.#descriptor;
  }

  /** What its watcher hears of. */
  get events(): number {
    return this.#events;
  }

  get localAddress(): IpAddress | undefined {
    return libc.getsockname(this.#descriptor, address, roomFor(address)) === 0 ? decodeAddress(address) : undefined;
  }

  /** To change the watcher, first watch for nothing. */
  watch(events: number, watcher: Watcher): void {
    if (events === this.#events || this.#descriptor < 0) return;
    this.#poller.watch(this.#descriptor, events, watcher);
    this.#events = events;
  }

  /** The next connection, if one waits. It throws where the process or the system is out of descriptors or memory. */
  accept(): NativeSocket | undefined {
    while (this.#descriptor >= 0) {
      const descriptor = libc.accept4(this.#descriptor, address, roomFor(address), SOCKET_FLAGS);
      if (descriptor >= 0) return new NativeSocket(this.#poller, descriptor, decodeAddress(address));
      const errno = libc.errno();
      if (errno === EAGAIN) break;
      if (errno !== EINTR && errno !== ECONNABORTED) throw systemError('accept', errno);
    }
    return undefined;
  }

  /** Reads up to `length` bytes. Gives how many came, which is 0 at the end of the stream, or a negative result. */
  receive(area: ReadArea, offset: number, length: number): number {
    const address = area.addressOf(offset, length);
    for (;;) {
      const count = libc.recv(this.#descriptor, address, length, 0);
      if (count >= 0) return count;
      if (libc.errno() !== EINTR) return -libc.errno();
    }
  }

  /** Writes what fits of the first `length` bytes. Gives how many that was, or a negative result. */
  send(bytes: Uint8Array, length: number): number {
    if (!(length >= 0 && length <= bytes.length))
      throw new RangeError(`Cannot send ${length} of ${bytes.length} bytes.`);
    for (;;) {
      const count = libc.send(this.#descriptor, bytes, length, MSG_NOSIGNAL);
      if (count >= 0) return count;
      if (libc.errno() !== EINTR) return -libc.errno();
    }
  }

  /** The same for several parts, in one system call. */
  sendParts(parts: readonly Uint8Array[]): number {
    if (parts.length === 1) return this.send(parts[0] as Uint8Array, (parts[0] as Uint8Array).length);
    try {
      return this.#descriptor < 0 ? -EBADF : writevSync(this.#descriptor, parts);
    } catch (error) {
      const { errno } = error as NodeJS.ErrnoException;
      if (errno === undefined) throw error;
      return errno;
    }
  }

  /** The error that the system holds for the socket, which it gives once. */
  takeError(syscall: string): Error | undefined {
    const errno = new Int32Array(1);
    const failed = libc.getsockopt(this.#descriptor, ...OPTIONS.error, errno, roomFor(errno)) < 0;
    return failed || errno[0] !== 0 ? systemError(syscall, failed ? libc.errno() : (errno[0] as number)) : undefined;
  }

  setNoDelay(): void {
    this.#set('noDelay', 1);
  }

  /** With the probes that Node.js sets: ten, a second apart. */
  setKeepAlive(idleMs: number): void {
    this.#set('keepAlive', 1);
    if (idleMs >= 1000) this.#set('keepAliveIdle', Math.min(Math.floor(idleMs / 1000), LONGEST_KEEP_ALIVE_SECONDS));
    this.#set('keepAliveInterval', 1);
    this.#set('keepAliveCount', 10);
  }

  /** It fails only on a connection that has broken, which reading then finds. */
  shutDownOutput(): void {
    libc.shutdown(this.#descriptor, SHUT_WR);
  }

  reset(): void {
    this.#set('linger', 1, 0);
    this.close();
  }

  close(): void {
    if (this.#descriptor < 0) return;
    this.watch(0, UNHEARD);
    // Linux frees the descriptor even where this reports EINTR, so it is never repeated.
    libc.close(this.#descriptor);
    this.#descriptor = -1;
  }

  /** These options cannot fail on an open TCP socket. */
  #set(option: keyof typeof OPTIONS, ...values: number[]): void {
    const [level, name] = OPTIONS[option];
    const value = Int32Array.from(values);
    libc.setsockopt(this.#descriptor, level, name, value, value.byteLength);
  }
}

const UNHEARD: Watcher = { onEvents() {} };
