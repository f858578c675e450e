import { FrameworkError } from '../errors.js';

/** Every thread or connection is in use, and no more may wait. */
export class PoolFullError extends FrameworkError {
  constructor(option: string, limit: number) {
    super('POOL_FULL', `The pool is busy and ${limit} are waiting already. Shed load, or raise \`${option}\`.`);
  }
}

/** A task, a connect or a wait for a connection took too long. */
export class PoolTimeoutError extends FrameworkError {
  constructor(what: string, option: string, milliseconds: number) {
    super('POOL_TIMEOUT', `${what} took more than ${milliseconds} ms. Raise \`${option}\` if that is to be expected.`);
  }
}

export class PoolClosedError extends FrameworkError {
  constructor() {
    super('POOL_CLOSED', 'The pool is closed.');
  }
}
