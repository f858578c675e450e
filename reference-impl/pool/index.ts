export { PoolClosedError, PoolFullError, PoolTimeoutError } from './errors.js';
export { type TaskOptions, WorkerPool, type WorkerPoolOptions } from './worker-pool.js';
