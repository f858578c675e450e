import type { ByteBuffer } from '../../buffer/index.js';
import type { Bytes, Filter } from '../../chain/index.js';
import { codecFilter } from '../codec/codec-filter.js';
import { compress, type DecompressionOptions, outputLimit } from '../codec/compression.js';
import { LzmaDecoder } from './decode.js';
import { encodeLzma } from './encode.js';

/**
 * Sends each write as one LZMA stream, and reads each stream as one message. A stream is the `.lzma` format without
 * its 8-byte size field, closed by the end marker. The work is done on the connection's own thread.
 *
 * @example
 * filterChain(lzmaFilter({ maxOutput: 1 << 20 }), stringFilter(), echoFilter());
 */
export function lzmaFilter(options: DecompressionOptions = {}): Filter<ByteBuffer, Bytes> {
  const maxOutput = outputLimit(options);
  return codecFilter<ByteBuffer, Bytes>({
    decoder: () => new LzmaDecoder(maxOutput),
    encode: (message) => compress(message, encodeLzma),
  });
}
