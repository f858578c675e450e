export const [role = 'http', fault = 'none'] = process.argv.slice(2);

export function on(name: string): boolean {
  return fault === name;
}

/** The request gets this status, and the connection closes. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number) {
    super(`refused with ${status}`);
    this.status = status;
  }
}

export function refuse(status = 400): never {
  throw new Refusal(status);
}
