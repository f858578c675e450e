import { appendBuffers, type ByteBuffer, HeapBuffer } from '../../buffer/index.js';
import { type DecompressionOptions, outputLimit } from '../../filters/codec/compression.js';
import { GzipDecoder } from '../../filters/gzip/decode.js';
import { MalformedMessageError } from '../../stream/index.js';
import { bodyFrom } from '../body-from.js';
import { HttpError } from '../errors.js';
import type { RequestFilter } from '../server/handler.js';

async function* gunzip(body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  // It works in bounded steps, and the limit on the whole body is applied to their sum.
  const decoder = new GzipDecoder(Infinity);
  let input: ByteBuffer = HeapBuffer.from('');
  try {
    for await (const piece of body) {
      input = appendBuffers(input, HeapBuffer.wrap(piece));
      for (let plain = await decoder.decode(input); plain; plain = await decoder.decode(input)) yield plain;
    }
    if (input.hasRemaining || decoder.midMessage) throw new HttpError(400, 'The gzip body is cut off.');
  } catch (error) {
    throw error instanceof MalformedMessageError ? new HttpError(400, error.message) : error;
  } finally {
    decoder.close();
  }
}

/**
 * Decompresses request bodies as they are read. Beyond `maxOutput` the answer is 413, for bad gzip 400, and for
 * another coding 415.
 *
 * @example
 * httpServer({ filters: [gunzipRequests({ maxOutput: 1 << 20 })] });
 */
export function gunzipRequests(options: DecompressionOptions = {}): RequestFilter {
  const maxOutput = outputLimit(options);
  return (request, response, next) => {
    const codings = request.headers.tokens('content-encoding').filter((coding) => coding !== 'identity');
    if (codings.length === 0 || !request.hasBody) return next();
    if (!/^(?:x-)?gzip$/.test(codings.join())) {
      // RFC 9110 §15.5.16
      response.status = 415;
      response.headers.set('Accept-Encoding', 'gzip');
      return response.send('The body may be coded with gzip only, and once.\n');
    }
    request.headers.delete('content-encoding').delete('content-length');
    request.body = bodyFrom(gunzip(request.body), maxOutput);
    return next();
  };
}
