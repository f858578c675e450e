/** The engine's side of one connection. Responses come in the order of their requests. */
export interface LoadLink {
  /** Requests sent and not yet answered. Zero once the connection is given up. */
  readonly pending: number;
  /** The bytes must not change afterwards. */
  write(bytes: Uint8Array): void;
  /** The oldest pending request's response has begun. Optional: it gives the time to first byte. */
  begin(): void;
  /** The oldest pending request has its whole response. Keep `detail` free of bytes from the target. */
  answer(outcome: 'ok' | 'wrong-status' | 'wrong-body', detail?: string): void;
  /** The peer has said that it takes no more requests here. Those pending are sent again on a new connection. */
  retire(): void;
  /** The byte stream makes no sense: the oldest pending request is unparsable, and the connection is closed. */
  abandon(detail: string): void;
}

/** The protocol's side of one connection. */
export interface LoadConversation {
  /** Runs once the socket is open. No request is sent until it calls `ready`. */
  handshake?(ready: () => void): void;
  /** Writes this many requests. */
  send(count: number): void;
  /** The first `length` bytes have arrived. The buffer is reused, so copy what must outlast the call. */
  receive(bytes: Buffer, length: number): void;
  /** The peer has closed cleanly. Whatever is still pending afterwards counts as reset. */
  end?(): void;
}

/**
 * Speaks a protocol for the `wire` engine, which does the connecting, pacing, timing and counting.
 * It is called once for each round with the workload's options, and its result once for each connection.
 *
 * @example
 * // One byte out, the same byte back.
 * const ping: LoadDriver = () => (link) => ({
 *   send: (count) => link.write(Buffer.alloc(count, '!')),
 *   receive(bytes, length) {
 *     for (let i = 0; i < length; i++) link.answer(bytes[i] === 0x21 ? 'ok' : 'wrong-body');
 *   },
 * });
 * export default ping;
 */
export type LoadDriver<Options = undefined> = (options: Options) => (link: LoadLink) => LoadConversation;

export type Protocol = ReturnType<LoadDriver>;
