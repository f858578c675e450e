import { FrameworkError } from '../errors.js';

/**
 * An AMQP error, from either side. Its `code` is the error condition.
 *
 * @example
 * try {
 *   await session.commit();
 * } catch (error) {
 *   if (error instanceof AmqpError && error.code === 'amqp:transaction:rollback') retry();
 * }
 */
export class AmqpError extends FrameworkError {}
