// The C library's functions, through koffi. Nothing outside this folder calls them.
import { createRequire } from 'node:module';
import { getSystemErrorMap } from 'node:util';

/** The part of koffi that is used. It is an optional dependency, so its own types may be missing. */
interface Koffi {
  load(path: null): { func(declaration: string): unknown };
  errno(): number;
  address(bytes: ArrayBufferView): bigint;
  view(address: number, length: number): ArrayBuffer;
  proto(declaration: string): unknown;
  pointer(type: unknown): unknown;
  register(callback: Callback, type: unknown): bigint;
  node: { poll(descriptor: number, onReadable: () => void): LoopWatch };
}

type Callback = (...values: never[]) => unknown;

/** Finds a function of this process, by its declaration in C. */
export type Declare = <Call>(declaration: string) => Call;

export interface LoopWatch {
  close(): void;
}

type Pointer = ArrayBufferView | null;

/** Each call gives -1 for a failure, whose number `errno` then has. */
export interface Libc {
  errno(): number;
  addressOf(bytes: ArrayBufferView): bigint;
  /** Memory that is not JavaScript's. Nothing checks that it is still mapped. */
  viewOf(address: number, length: number): ArrayBuffer;
  declare: Declare;
  /** An address at which C can call it, for as long as the thread lives. */
  callback(declaration: string, callback: Callback): bigint;
  /** Has Node's loop call back while the descriptor is readable. */
  watchFromLoop(descriptor: number, onReadable: () => void): LoopWatch;
  epoll_create1(flags: number): number;
  epoll_ctl(epoll: number, operation: number, descriptor: number, event: Pointer): number;
  epoll_wait(epoll: number, events: Pointer, most: number, timeoutMs: number): number;
  socket(family: number, type: number, protocol: number): number;
  bind(descriptor: number, address: Pointer, length: number): number;
  listen(descriptor: number, backlog: number): number;
  accept4(descriptor: number, address: Pointer, length: Pointer, flags: number): number;
  connect(descriptor: number, address: Pointer, length: number): number;
  getsockname(descriptor: number, address: Pointer, length: Pointer): number;
  getsockopt(descriptor: number, level: number, name: number, value: Pointer, length: Pointer): number;
  setsockopt(descriptor: number, level: number, name: number, value: Pointer, length: number): number;
  recv(descriptor: number, address: number, length: number, flags: number): number;
  send(descriptor: number, bytes: Pointer, length: number, flags: number): number;
  shutdown(descriptor: number, how: number): number;
  close(descriptor: number): number;
  inet_pton(family: number, text: string, address: Pointer): number;
  inet_ntop(family: number, address: Pointer, text: Pointer, length: number): string;
  sendfile(socket: number, file: number, position: Pointer, length: number): number;
  pipe2(ends: Pointer, flags: number): number;
  splice(from: number, fromPosition: 0, to: number, toPosition: 0, length: number, flags: number): number;
  mmap(hint: null, length: number, access: number, flags: number, descriptor: number, offset: number): number;
  munmap(address: number, length: number): number;
  /** Not every C library has the rest, so they take the system call's number. */
  preadv2(call: number, file: number, parts: Pointer, count: number, position: number, high: 0, flags: number): number;
  io_uring_setup(call: number, entries: number, params: Pointer): number;
  io_uring_register(call: number, ring: number, kind: number, argument: Pointer, count: number): number;
  io_uring_enter(call: number, ring: number, count: number, awaited: number, flags: number, signals: 0): number;
}

/** The constants in this folder hold for these two, which are also little-endian. */
const PROCESSORS = ['x64', 'arm64'];

function bind(koffi: Koffi): Libc {
  const own = koffi.load(null);
  const declare = <Call>(declaration: string): Call => own.func(declaration) as Call;
  return {
    errno: koffi.errno,
    addressOf: koffi.address,
    viewOf: koffi.view,
    declare,
    callback: (declaration, callback) => koffi.register(callback, koffi.pointer(koffi.proto(declaration))),
    watchFromLoop: koffi.node.poll,
    epoll_create1: declare('int epoll_create1(int)'),
    epoll_ctl: declare('int epoll_ctl(int, int, int, void *)'),
    epoll_wait: declare('int epoll_wait(int, void *, int, int)'),
    socket: declare('int socket(int, int, int)'),
    bind: declare('int bind(int, void *, uint32_t)'),
    listen: declare('int listen(int, int)'),
    accept4: declare('int accept4(int, void *, void *, int)'),
    connect: declare('int connect(int, void *, uint32_t)'),
    getsockname: declare('int getsockname(int, void *, void *)'),
    getsockopt: declare('int getsockopt(int, int, int, void *, void *)'),
    setsockopt: declare('int setsockopt(int, int, int, void *, uint32_t)'),
    recv: declare('intptr_t recv(int, uintptr_t, size_t, int)'),
    send: declare('intptr_t send(int, void *, size_t, int)'),
    shutdown: declare('int shutdown(int, int)'),
    close: declare('int close(int)'),
    inet_pton: declare('int inet_pton(int, const char *, void *)'),
    inet_ntop: declare('const char *inet_ntop(int, void *, void *, uint32_t)'),
    sendfile: declare('intptr_t sendfile(int, int, void *, size_t)'),
    pipe2: declare('int pipe2(void *, int)'),
    splice: declare('intptr_t splice(int, uintptr_t, int, uintptr_t, size_t, uint32_t)'),
    mmap: declare('intptr_t mmap(void *, size_t, int, int, int, int64_t)'),
    munmap: declare('int munmap(uintptr_t, size_t)'),
    preadv2: declare('intptr_t syscall(long, long, void *, long, int64_t, long, long)'),
    io_uring_setup: declare('int syscall(long, uint32_t, void *)'),
    io_uring_register: declare('int syscall(long, int, uint32_t, void *, uint32_t)'),
    io_uring_enter: declare('int syscall(long, int, int, int, int, uintptr_t)'),
  };
}

/** The library, or why it cannot be had. */
function load(): Libc | string {
  if (process.platform !== 'linux' || !PROCESSORS.includes(process.arch))
    return `it needs Linux on ${PROCESSORS.join(' or ')}, and this is ${process.platform} on ${process.arch}`;
  try {
    const calls = bind(createRequire(import.meta.url)('koffi'));
    // A sandbox may forbid what the kernel has.
    const epoll = calls.epoll_create1(0);
    if (epoll < 0) return `the system refuses it (${systemError('epoll_create1', calls.errno()).code})`;
    calls.close(epoll);
    return calls;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    return code === 'MODULE_NOT_FOUND'
      ? 'the optional dependency koffi is not installed'
      : `the optional dependency koffi cannot be loaded (${message.split('\n')[0]})`;
  }
}

/** Set once `whyNoEpoll` has found no reason. */
export let libc: Libc;
let loaded: Libc | string | undefined;

/** Loads koffi at the first call. */
export function whyNoEpoll(): string | undefined {
  loaded ??= load();
  if (typeof loaded === 'string') return loaded;
  libc = loaded;
  return undefined;
}

let errorNames: ReturnType<typeof getSystemErrorMap> | undefined;

/** In the shape of Node's own errors, so that callers need not tell them apart. */
export function systemError(syscall: string, errno: number): NodeJS.ErrnoException {
  errorNames ??= getSystemErrorMap();
  const [code, meaning] = errorNames.get(-errno) ?? [`E${errno}`, 'unknown error'];
  return Object.assign(new Error(`${syscall} ${code}: ${meaning}`), { errno: -errno, code, syscall });
}

export function checked(syscall: string, result: number): number {
  if (result < 0) throw systemError(syscall, libc.errno());
  return result;
}
