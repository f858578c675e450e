import { type AnyChain, type Filter, type FilterContext, filterChain, type NextAction } from '../chain/index.js';
import { toError } from '../errors.js';
import type { TcpConnectOptions } from '../transport/index.js';
import { dialFor } from './dial.js';
import { type RelayOptions, relayFilter, tunnelIdleTimeout } from './relay.js';

export interface TunnelOptions extends RelayOptions {
  readonly upstream: Omit<TcpConnectOptions, 'signal'>;
}

/**
 * A chain that relays each connection's bytes to an upstream and back, with half-closes and resets.
 * If the upstream cannot be reached, the client is reset.
 *
 * @example
 * await listenTcp(tunnelChain({ upstream: { host: '127.0.0.1', port: 5432 } }), { port: 15432 });
 */
export function tunnelChain(options: TunnelOptions): AnyChain {
  const idleTimeoutMs = tunnelIdleTimeout(options);
  const dialer: Filter = {
    async handleAccept(ctx: FilterContext): Promise<NextAction> {
      await dialFor(ctx.connection, options.upstream, idleTimeoutMs).catch((error) =>
        ctx.connection.reset(toError(error)),
      );
      return ctx.invoke();
    },
  };
  return filterChain(dialer, relayFilter);
}
