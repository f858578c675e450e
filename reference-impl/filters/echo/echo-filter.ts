import type { Filter } from '../../chain/index.js';

/**
 * Writes back each message that it reads. A peer that does not read is not read from.
 *
 * @example
 * await listenTcp(filterChain(echoFilter()), { port: 7000 });
 */
export function echoFilter(): Filter {
  return {
    handleRead(ctx) {
      ctx.write(ctx.message);
      return ctx.stop();
    },
  };
}
