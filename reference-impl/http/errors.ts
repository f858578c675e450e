import { FrameworkError } from '../errors.js';

/**
 * A failure with the status that answers it. Throw one from a handler or request filter to refuse a request.
 *
 * @example
 * throw new HttpError(403, 'Only the owner may delete this.');
 */
export class HttpError extends FrameworkError {
  readonly status: number;

  constructor(status: number, message: string) {
    super('HTTP_ERROR', message);
    this.status = status;
  }
}

/** A name or value that would break out of its place in a message. */
export class InvalidHeaderError extends FrameworkError {
  constructor(what: string, text: string) {
    super(
      'INVALID_HEADER',
      `${what} ${JSON.stringify(String(text).slice(0, 80))} has a character that HTTP does not allow there. Remove or encode it.`,
    );
  }
}
