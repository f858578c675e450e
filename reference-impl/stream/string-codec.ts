import { HeapBuffer } from '../buffer/index.js';
import { UsageError } from '../errors.js';
import { type FrameOptions, framing } from './frame-codec.js';
import type { Codec } from './transformer.js';

export interface StringOptions extends FrameOptions {
  /** Default UTF-8. */
  encoding?: 'utf8' | 'utf16le' | 'latin1';
}

/**
 * Strings, each with its length in bytes in front or a terminator behind. Only whole messages are decoded, so the
 * input may be cut inside a character.
 *
 * @example
 * const line = await reader.decode(stringCodec({ terminator: '\r\n' }).decoder());
 */
export function stringCodec({ encoding = 'utf8', ...options }: StringOptions = {}): Codec<string> {
  if (!['utf8', 'utf16le', 'latin1'].includes(encoding)) {
    throw new UsageError(`The encoding must be 'utf8', 'utf16le' or 'latin1', not '${encoding}'.`);
  }
  if (typeof options.terminator === 'string') options.terminator = Buffer.from(options.terminator, encoding);
  const frames = framing(options, encoding === 'utf16le' ? 2 : 1);
  return {
    decoder() {
      const decoder = frames.decoder();
      return {
        decode(input) {
          const frame = decoder.decode(input);
          const text = frame?.toString(encoding);
          frame?.dispose();
          return text;
        },
      };
    },
    encode: (text, memory) => frames.encode(HeapBuffer.from(text, encoding), memory),
  };
}
