import { FrameworkError } from '../errors.js';

/** A relative read asked for more bytes than remain. The position has not moved. */
export class BufferUnderflowError extends FrameworkError {
  constructor(wanted: number, remaining: number) {
    super('BUFFER_UNDERFLOW', `Cannot read ${wanted} bytes: ${remaining} remain. Check \`remaining\` first.`);
  }
}

/** A relative write needed more room than remains. Nothing has been written. */
export class BufferOverflowError extends FrameworkError {
  constructor(wanted: number, room: number) {
    super('BUFFER_OVERFLOW', `Cannot write ${wanted} bytes: there is room for ${room}. Allocate a larger buffer.`);
  }
}

/** An index, a size or a value is not a whole number in the range that the operation allows. */
export class BufferRangeError extends FrameworkError {
  constructor(what: string, value: number | bigint, least: number | bigint, most: number | bigint) {
    super('BUFFER_RANGE', `The ${what} must be a whole number from ${least} to ${most}, not ${value}.`);
  }
}

/** `reset()` was called with no mark set. */
export class InvalidMarkError extends FrameworkError {
  constructor() {
    super('BUFFER_NO_MARK', 'The buffer has no mark. Call mark() first; moving to before the mark discards it.');
  }
}

/** A read-only buffer was asked to change its content. */
export class ReadOnlyBufferError extends FrameworkError {
  constructor() {
    super('BUFFER_READ_ONLY', 'The buffer is read-only. Write to a copy, such as HeapBuffer.wrap(buffer.getBytes()).');
  }
}

/** A buffer was used after `dispose()`. With a debugging memory manager, `cause` shows where it was allocated. */
export class BufferDisposedError extends FrameworkError {
  constructor(origin?: Error) {
    const message = 'The buffer was used after it was disposed. To keep one that you hand on, hand on a duplicate().';
    super('BUFFER_DISPOSED', message, origin && { cause: origin });
  }
}

/** Pooled buffers were never disposed. */
export class BufferLeakError extends FrameworkError {
  constructor(count: number, origins: readonly string[]) {
    const where = origins.length > 0 ? `\n${origins.join('\n')}` : ' Set `debug` to see where they were allocated.';
    super('BUFFER_LEAK', `Pooled buffers that were never disposed: ${count}.${where}`);
  }
}
