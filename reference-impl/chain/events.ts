/** Travels up or down the chain to each filter's `handleEvent`. Define your own with another `type`. */
export interface ChainEvent {
  readonly type: string;
}

/**
 * Goes up, behind all that was read, when the peer has finished sending. If no filter stops it the
 * connection closes, unless it allows half-open use. A filter that stops it must see to the close.
 */
export const END_OF_INPUT: ChainEvent = Object.freeze({ type: 'end-of-input' });

/** Goes down, behind all that was written, on `end()` or `close()`. A filter may still write, then pass it on. */
export const END_OF_OUTPUT: ChainEvent = Object.freeze({ type: 'end-of-output' });

/** Goes down, behind all that was written. A filter that holds output back writes it now. */
export const FLUSH: ChainEvent = Object.freeze({ type: 'flush' });

/** Goes up when the listener shuts down. If no filter stops it, to finish its work first, the connection closes. */
export const SHUTDOWN: ChainEvent = Object.freeze({ type: 'shutdown' });
