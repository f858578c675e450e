/** The base of every error that the framework raises. */
export class FrameworkError extends Error {
  /** Stable across releases, unlike the message. */
  readonly code: string;

  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
    this.code = code;
  }
}

/** The framework was called in a way that cannot work: a fault in the calling program, not in its peer. */
export class UsageError extends FrameworkError {
  constructor(message: string) {
    super('USAGE', message);
  }
}

export function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}
