export * from './buffer/index.js';
export * from './chain/index.js';
export { FrameworkError, UsageError } from './errors.js';
export * from './filters/index.js';
export * from './pool/index.js';
export * from './reactor/index.js';
export * from './stream/index.js';
export * from './transport/index.js';
