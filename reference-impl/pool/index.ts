export type { AcquireOptions, CacheLimits, ConnectionCacheOptions } from './cache-options.js';
export { ConnectionCache } from './connection-cache.js';
export { PoolClosedError, PoolFullError, PoolTimeoutError } from './errors.js';
export type { Cacheable, Lease } from './lease.js';
export { type TaskOptions, WorkerPool, type WorkerPoolOptions } from './worker-pool.js';
