import { FrameworkError } from '../errors.js';

export class ConnectionClosedError extends FrameworkError {
  constructor(cause?: Error) {
    super('CONNECTION_CLOSED', `The connection is closed${cause ? `: ${cause.message}` : '.'}`, cause && { cause });
  }
}

export class WriteQueueFullError extends FrameworkError {
  constructor(queuedBytes: number, limit: number) {
    super(
      'WRITE_QUEUE_FULL',
      `The write queue holds ${queuedBytes} bytes and its limit is ${limit}. ` +
        'Wait for notifyCanWrite() when canWrite is false, or raise writeQueueLimit.',
    );
  }
}

export class IncompleteMessageTooLargeError extends FrameworkError {
  constructor(limit: number) {
    super(
      'INCOMPLETE_MESSAGE_TOO_LARGE',
      `A message is still incomplete after ${limit} bytes. Raise maxIncompleteBytes if messages can be that large.`,
    );
  }
}

export class TimeoutError extends FrameworkError {
  constructor(waitingFor: string, limitMs: number, option: string) {
    super('TIMEOUT', `Waited ${limitMs} ms for ${waitingFor}. The option ${option} sets this limit.`);
  }
}
