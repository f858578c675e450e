import type { ByteBuffer, MemoryManager } from '../buffer/index.js';

/** Turns bytes into messages. One decoder serves one connection, so it may keep state. */
export interface Decoder<Message> {
  /**
   * Reads one message from the position, or returns `undefined` to wait for more bytes. What it leaves unread is
   * offered again, in front of those.
   */
  decode(input: ByteBuffer): Message | undefined;
  /** Whether it has consumed the start of a message that is not yet whole. */
  readonly midMessage?: boolean;
}

/** Turns messages into bytes. */
export interface Encoder<Message> {
  /** Returns a buffer whose content is the message, and which the caller takes over. */
  encode(message: Message, memory: MemoryManager): ByteBuffer;
}

/**
 * Both directions of a format, for a stream reader and writer or for `codecFilter`.
 *
 * @example
 * const counters: Codec<number> = {
 *   decoder: () => ({ decode: (input) => (input.remaining < 4 ? undefined : input.getUint32()) }),
 *   encode: (count, memory) => memory.allocate(4).putUint32(count).flip(),
 * };
 */
export interface Codec<Incoming, Outgoing = Incoming> extends Encoder<Outgoing> {
  decoder(): Decoder<Incoming>;
}
