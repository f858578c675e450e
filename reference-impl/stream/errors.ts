import { FrameworkError } from '../errors.js';

/** The reader or writer is closed. `cause` says why, if an error closed it. */
export class StreamClosedError extends FrameworkError {
  constructor(cause?: Error) {
    super('STREAM_CLOSED', `The stream is closed${cause ? `: ${cause.message}` : '.'}`, cause && { cause });
  }
}

/** The input ended before a read could be satisfied, or in the middle of a message. */
export class EndOfStreamError extends FrameworkError {
  constructor() {
    super('END_OF_STREAM', 'The input ended while more bytes were expected.');
  }
}

/** A message is over a limit. */
export class MessageTooLargeError extends FrameworkError {
  constructor(what: string, limit: number, option: string) {
    super('MESSAGE_TOO_LARGE', `${what} is over the limit of ${limit} bytes. Raise \`${option}\` to allow it.`);
  }
}

/** The bytes are not a message of the expected format, or a message cannot be put in that format. */
export class MalformedMessageError extends FrameworkError {
  constructor(message: string, options?: ErrorOptions) {
    super('MALFORMED_MESSAGE', message, options);
  }
}
