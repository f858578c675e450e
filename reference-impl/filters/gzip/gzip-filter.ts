import { gzipSync } from 'node:zlib';
import { type ByteBuffer, HeapBuffer } from '../../buffer/index.js';
import { Attribute, type Filter, type FilterContext, type SocketAddress } from '../../chain/index.js';
import { passOn, refuseCutMessage } from '../codec/codec-filter.js';
import { checkLevel, compress, type DecompressionOptions, outputLimit } from '../codec/compression.js';
import { GzipDecoder } from './decode.js';

export interface GzipOptions extends DecompressionOptions {
  /** From 0, no compression, to 9. Default 6. */
  readonly level?: number | undefined;
}

/**
 * Sends each write as one gzip member, and decompresses what it reads as that arrives. Output is a stream of bytes,
 * and is handed on before its member's checksum has come; a wrong one closes the connection.
 *
 * @example
 * filterChain(gzipFilter(), stringFilter(), echoFilter());
 */
export function gzipFilter({ level = 6, ...options }: GzipOptions = {}): Filter {
  const maxOutput = outputLimit(options);
  checkLevel(level);
  const decoders = new Attribute<{ decoder: GzipDecoder; from: SocketAddress | undefined }>('gzip');
  return {
    async handleRead(ctx: FilterContext<ByteBuffer>) {
      const { connection, message: input } = ctx;
      const state = decoders.get(connection);
      // The senders of datagrams share a connection. Each datagram has an address object of its own.
      const continues = state !== undefined && (connection.remoteAddress !== undefined || state.from === ctx.address);
      if (!continues) state?.decoder.close();
      const { decoder } = continues
        ? state
        : decoders.set(connection, { decoder: new GzipDecoder(maxOutput), from: ctx.address });
      try {
        const plain = await decoder.decode(input);
        return passOn(ctx, plain && HeapBuffer.wrap(plain), input);
      } catch (error) {
        decoder.close();
        input.tryDispose();
        throw error;
      }
    },

    handleWrite(ctx) {
      ctx.message = compress(ctx.message, (plain) => gzipSync(plain, { level }));
      return ctx.invoke();
    },

    handleEvent: (ctx, event) => refuseCutMessage(ctx, event, decoders.get(ctx.connection)?.decoder),

    handleClose(ctx) {
      decoders.get(ctx.connection)?.decoder.close();
      return ctx.invoke();
    },
  };
}
