import { HeapBuffer } from '../../buffer/index.js';
import { asByteBuffer } from '../../chain/index.js';
import { UsageError } from '../../errors.js';
import { checkLimit } from '../../stream/check-limit.js';

export interface DecompressionOptions {
  /** The most that one compressed stream may expand to. Decoding stops as soon as it is passed. Default 16 MiB. */
  readonly maxOutput?: number | undefined;
}

export function outputLimit({ maxOutput = 16 * 1024 * 1024 }: DecompressionOptions): number {
  return checkLimit('maxOutput', maxOutput);
}

export function checkLevel(level: number): void {
  if (checkLimit('level', level, 0) > 9) throw new UsageError(`level must be from 0 to 9, not ${level}.`);
}

/** Consumes a message that is being written. */
export function compress(message: unknown, encode: (plain: Buffer) => Buffer): HeapBuffer {
  const plain = asByteBuffer(message);
  const compressed = encode(plain.toBytes());
  plain.tryDispose();
  return HeapBuffer.wrap(compressed);
}
