/** For each tick in which the limit was in the way. */
const WHILE_ANSWERING = 1.1;
const WHILE_SILENT = 0.2;
/** A backlog that shrinks to this share in a tick is clearing by itself. */
const CLEARING = 0.97;

/**
 * How many connections an open loop may have. A slow target needs many, and gets them quickly. A stalled one gains
 * nothing from more, and having to accept hundreds would slow its recovery and so lengthen the tail.
 */
export class Growth {
  readonly #least: number;
  readonly #most: number;
  /** Unset until the first response, since the target may simply be slow. */
  #limit: number | undefined;
  #backlog = 0;
  #answered = false;
  #refused = false;

  constructor(least: number, most: number) {
    this.#least = least;
    this.#most = most;
  }

  allows(size: number): boolean {
    const allowed = size < Math.min(this.#limit ?? this.#most, this.#most);
    this.#refused ||= !allowed;
    return allowed;
  }

  answered(size: number): void {
    this.#answered = true;
    this.#limit ??= Math.max(this.#least, size) * WHILE_ANSWERING ** 2;
  }

  /** `backlog` is the number of requests that wait for a connection. */
  tick(backlog: number): void {
    const clearing = backlog < this.#backlog * CLEARING;
    this.#backlog = backlog;
    if (this.#refused && !clearing && this.#limit !== undefined && this.#limit < this.#most) {
      this.#limit = this.#answered ? this.#limit * WHILE_ANSWERING : this.#limit + WHILE_SILENT;
    }
    this.#answered = false;
    this.#refused = false;
  }
}
