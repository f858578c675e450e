import type { HeapBuffer } from '../buffer/index.js';
import type { SocketAddress } from '../chain/index.js';
import type { SystemQueues } from '../chain/system-queues.js';
import type { JointSends } from '../reactor/batch.js';
import type { Channel } from '../reactor/index.js';

export interface JointWriter {
  /** It must call nobody back. */
  onWrittenJointly(bytes: number): void;
}

/** A channel that carries a stream of bytes each way. */
export interface ByteChannel extends Channel {
  readonly localAddress: SocketAddress | undefined;
  readonly remoteAddress: SocketAddress | undefined;
  /** What has arrived; `null` once, at the end of the stream; else undefined. Borrowed, if read from `onReadable`. */
  read(): HeapBuffer | null | undefined;
  /** Of `length` bytes of `first` and then `rest`, writes what fits without waiting. Returns how many bytes that was. */
  writeNow(first: Buffer, length: number, rest?: readonly Buffer[]): number;
  /** @internal Like `writeNow`, for one byte a character, when what it returns is sent. Undefined if it cannot. */
  writeJointly?(text: string, writer: JointWriter): JointSends | undefined;
  /** @internal Takes at least one byte of `parts`, and returns how many. They have gone once it is `ready` again. */
  writeSome(parts: readonly Buffer[]): number;
  /**
   * @internal
   * While the channel is not ready, writes what fits. `parts` start with the bytes that `writeSome` took. Returns how
   * many have gone; unless that is none, the channel now has taken the one byte that follows them.
   */
  writeAhead?(parts: readonly Buffer[]): number;
  /** @internal */
  askSystem(report: (queues: SystemQueues) => void): void;
  shutDownOutput(): void;
  /** Closes with a TCP reset. */
  reset(): void;
}
