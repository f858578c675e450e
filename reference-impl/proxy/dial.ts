import { type AnyConnection, filterChain } from '../chain/index.js';
import { connectTcp, type TcpConnectOptions } from '../transport/index.js';
import { join, relayFilter } from './relay.js';

const relayChain = filterChain(relayFilter);

/** Opens a connection for `client`'s bytes and joins the two, unless the client leaves first. */
export async function dialFor(
  client: AnyConnection,
  upstream: TcpConnectOptions,
  idleTimeoutMs: number,
): Promise<void> {
  const leaving = new AbortController();
  const stopWatching = client.onClose(() => leaving.abort(client.closedError()));
  try {
    const { reactor, memory } = client;
    join(client, await connectTcp(relayChain, { reactor, memory, ...upstream, signal: leaving.signal }), idleTimeoutMs);
  } finally {
    stopWatching();
  }
}
