// What a connection of the load needs from its socket, whoever polls that.

import { ReadArea } from '../../../native/index.js';

/** One buffer serves every socket, since each read is judged before the next. */
export const readArea = new ReadArea(256 * 1024);
export const readBuffer = readArea.bytes;

/** None of these is called before the socket has been returned. */
export interface SocketListener {
  /** The peer has taken the connection, though a handshake may still fail. */
  onAccepted(address: string | undefined): void;
  onOpen(): void;
  /** The first `length` bytes, which are overwritten after the call. */
  onRead(bytes: Buffer, length: number): void;
  /** The socket is no longer congested. */
  onDrain(): void;
  onEnd(): void;
  /** With the error's code, or `closed`. */
  onBroken(code: string): void;
}

export interface LoadSocket {
  /** Much output waits for the peer. */
  readonly congested: boolean;
  /** What does not fit waits, uncopied. To a peer that has gone it does nothing: reading finds that out, after its last words. */
  write(bytes: Uint8Array): void;
  close(): void;
  /** Closes unless the peer does so first. */
  closeAfter(ms: number): void;
}
