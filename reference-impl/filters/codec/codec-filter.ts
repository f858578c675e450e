import type { ByteBuffer } from '../../buffer/index.js';
import {
  Attribute,
  asByteBuffer,
  type Bytes,
  type ChainEvent,
  END_OF_INPUT,
  type Filter,
  type FilterContext,
  type NextAction,
} from '../../chain/index.js';
import { UsageError } from '../../errors.js';
import {
  type Codec,
  type Decoder,
  EndOfStreamError,
  type FrameOptions,
  frameCodec,
  type StringOptions,
  stringCodec,
} from '../../stream/index.js';

/** Goes on with `message` if there is one, and leaves the rest of `input` with the chain. */
export function passOn(ctx: FilterContext, message: unknown, input: ByteBuffer): NextAction {
  if (!input.hasRemaining) input.tryDispose();
  ctx.message = message;
  return message === undefined ? ctx.stop(input) : ctx.invoke(input);
}

export function refuseCutMessage(
  ctx: FilterContext,
  event: ChainEvent,
  decoder: { readonly midMessage?: boolean } | undefined,
): NextAction {
  if (event === END_OF_INPUT && (ctx.incomplete !== undefined || decoder?.midMessage)) throw new EndOfStreamError();
  return ctx.invoke();
}

/** The reading half of a codec filter. */
export function decodingHandlers(create: () => Decoder<unknown>): Pick<Filter, 'handleRead' | 'handleEvent'> {
  const decoders = new Attribute<Decoder<unknown>>('decoder');
  return {
    handleRead(ctx: FilterContext<ByteBuffer>) {
      const { connection, message: input } = ctx;
      // The senders of datagrams share a connection, and must not share a decoder's state.
      const shared = ctx.address !== undefined && connection.remoteAddress === undefined;
      const decoder = shared ? create() : (decoders.get(connection) ?? decoders.set(connection, create()));
      try {
        const before = input.remaining;
        const message = decoder.decode(input);
        if (message === undefined || input.remaining < before) return passOn(ctx, message, input);
        throw new UsageError('A decoder returned a message and consumed nothing. Move the position past the message.');
      } catch (error) {
        input.tryDispose();
        throw error;
      }
    },

    handleEvent: (ctx, event) => refuseCutMessage(ctx, event, decoders.get(ctx.connection)),
  };
}

/**
 * Decodes reads and encodes writes. Input that ends inside a message closes the connection with an error.
 *
 * @example
 * const counters = codecFilter<number>({
 *   decoder: () => ({ decode: (input) => (input.remaining < 4 ? undefined : input.getUint32()) }),
 *   encode: (count, memory) => memory.allocate(4).putUint32(count).flip(),
 * });
 */
export function codecFilter<Read, Write = Read>(codec: Codec<Read, Write>): Filter<Read, Write> {
  return {
    ...decodingHandlers(() => codec.decoder()),
    handleWrite(ctx) {
      ctx.message = codec.encode(ctx.message as Write, ctx.memory);
      return ctx.invoke();
    },
  };
}

/**
 * Strings, each with its length in front or a terminator behind.
 *
 * @example
 * filterChain(stringFilter({ terminator: '\n' }), echoFilter());
 */
export function stringFilter(options: StringOptions = {}): Filter<string> {
  return codecFilter(stringCodec(options));
}

/** Messages of bytes, framed likewise. */
export function frameFilter(options: FrameOptions = {}): Filter<ByteBuffer, Bytes> {
  const frames = frameCodec(options);
  return codecFilter<ByteBuffer, Bytes>({
    ...frames,
    encode: (bytes, memory) => frames.encode(asByteBuffer(bytes), memory),
  });
}
