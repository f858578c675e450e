import { type ByteBuffer, HeapBuffer } from '../../buffer/index.js';
import type { Filter } from '../../chain/index.js';
import { dropMessage } from '../../chain/messages.js';
import type { WorkerPool } from '../../pool/index.js';

/** A task's result, as the next filter sees it. */
export type WorkerResult<Output> = Output extends Uint8Array ? ByteBuffer : Exclude<Output, undefined>;

/**
 * The worker I/O strategy: each message is replaced by the result of a task in `pool`. Its connection is suspended
 * meanwhile, and so keeps its order while the others go on. A result of `undefined` ends the pass; a task that fails
 * or is refused closes that connection.
 *
 * @example
 * filterChain(stringFilter(), workerFilter(new WorkerPool({ module: './hash.js' })), echoFilter());
 */
export function workerFilter<Input, Output>(
  pool: WorkerPool<Input, Output>,
  { name = 'default' }: { name?: string } = {},
): Filter<WorkerResult<Output>, unknown> {
  return {
    handleRead(ctx) {
      const task = pool.run(ctx.message as Input, { name });
      dropMessage(ctx.message);
      ctx.message = undefined;
      return task.then((result) => {
        ctx.message = result instanceof Uint8Array ? HeapBuffer.wrap(result) : result;
        return result === undefined ? ctx.stop() : ctx.invoke();
      });
    },
  };
}
