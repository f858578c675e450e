/** A failure that the user can mend. The CLI prints the message alone and exits with 2. */
export class WireproofError extends Error {
  override readonly name = 'WireproofError';
  /** Stable across releases, unlike the message. */
  readonly code: string;

  constructor(code: string, cause: string, remedy: string, options?: ErrorOptions) {
    super(`${cause}\n${remedy}`, options);
    this.code = code;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
