import type { Composite } from '../codec/composites.js';
import { AmqpError } from '../errors.js';

/** Leaves room for the rest in the smallest frame that a peer may ask for. */
const DESCRIPTION_BYTES = 400;

export const notAllowed = (description: string): AmqpError => new AmqpError('amqp:not-allowed', description);
export const notImplemented = (description: string): AmqpError => new AmqpError('amqp:not-implemented', description);
export const overLimit = (description: string): AmqpError => new AmqpError('amqp:resource-limit-exceeded', description);
export const rolledBack = (description: string): AmqpError => new AmqpError('amqp:transaction:rollback', description);

export function toWire(error: Error | undefined): Composite | undefined {
  if (error === undefined) return undefined;
  const condition = error instanceof AmqpError ? error.code : 'amqp:internal-error';
  return { type: 'error', condition, description: Buffer.from(error.message).toString('utf8', 0, DESCRIPTION_BYTES) };
}

export function fromWire(error: Composite | undefined): AmqpError | undefined {
  return error?.type === 'error' ? new AmqpError(error.condition, error.description ?? error.condition) : undefined;
}
