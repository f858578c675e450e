export { appendBuffers } from './append.js';
export { ByteBuffer } from './byte-buffer.js';
export { CompositeBuffer } from './composite-buffer.js';
export type { ByteOrder } from './cursor.js';
export {
  BufferDisposedError,
  BufferLeakError,
  BufferOverflowError,
  BufferRangeError,
  BufferUnderflowError,
  InvalidMarkError,
  ReadOnlyBufferError,
} from './errors.js';
export { HeapBuffer } from './heap-buffer.js';
export { type MemoryManager, plainMemory } from './memory.js';
export { PooledMemoryManager, type PooledMemoryOptions } from './pooled-memory.js';
