import { type AnyConnection, type AnyFilter, filterChain } from '../chain/index.js';

/**
 * Puts `filters` in the place of `codec` and all above it, for this connection only. `lastWords` runs first,
 * on the old chain. Input waits meanwhile, so whatever followed the HTTP message goes to the new filters.
 */
export function switchProtocol(
  connection: AnyConnection,
  codec: AnyFilter,
  filters: readonly AnyFilter[],
  opening: 'accept' | 'connect',
  lastWords?: () => void,
): void {
  const lower = connection.chain.filters.slice(0, connection.chain.filters.indexOf(codec));
  const chain = filterChain(...lower, ...filters);
  connection.pauseReading();
  lastWords?.();
  connection.chain = chain;
  connection.openFrom(lower.length, opening);
  // Filters that come too late for the close pass would never clean up.
  if (connection.closeReason !== undefined) connection.openFrom(lower.length, 'close');
  connection.resumeReading();
}
