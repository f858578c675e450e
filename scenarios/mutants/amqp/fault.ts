const FAULT = process.argv[3];

export const has = (fault: string): boolean => fault === FAULT;
