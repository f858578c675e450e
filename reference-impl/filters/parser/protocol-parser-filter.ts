import type { ByteBuffer } from '../../buffer/index.js';
import type { Bytes, Filter } from '../../chain/index.js';
import type { Decoder } from '../../stream/index.js';
import { decodingHandlers } from '../codec/codec-filter.js';

/** Finds a protocol's messages in bytes. Each connection has a parser of its own. */
export interface ProtocolParser<Message> {
  /** Gives it the bytes to parse: those that it left last time, then any new ones. */
  startBuffer(buffer: ByteBuffer): void;
  hasNextMessage(): boolean;
  /** Called only after `hasNextMessage` has said yes. */
  nextMessage(): Message;
  /** Ends its use of the buffer, whose position must now be at the first byte that it wants to see again. */
  releaseBuffer?(): void;
  /** Whether it holds a part of a message, so that the input must not end here. */
  readonly expectingMoreData?: boolean;
}

function asDecoder<Message>(parser: ProtocolParser<Message>): Decoder<Message> {
  return {
    decode(input) {
      parser.startBuffer(input);
      try {
        return parser.hasNextMessage() ? parser.nextMessage() : undefined;
      } finally {
        parser.releaseBuffer?.();
      }
    },
    get midMessage(): boolean {
      return parser.expectingMoreData ?? false;
    },
  };
}

/**
 * Plugs a protocol parser into a chain. Messages may be split over reads, joined in one, or larger than the read
 * buffer. Writes pass through.
 *
 * @example
 * filterChain(protocolParserFilter(() => new PacketParser()), handler);
 */
export function protocolParserFilter<Message>(createParser: () => ProtocolParser<Message>): Filter<Message, Bytes> {
  return decodingHandlers(() => asDecoder(createParser()));
}
