export const DEFAULTS = { failOn: 'must', seed: 1, timeoutMs: 5000, concurrency: 12 } as const;
