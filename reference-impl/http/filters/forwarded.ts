import { BlockList, isIP } from 'node:net';
import { UsageError } from '../../errors.js';
import type { RequestFilter } from '../server/handler.js';

export interface ForwardedOptions {
  /** The addresses or networks of your own proxies, such as `10.0.0.0/8` or `::1`. */
  readonly trustedProxies: readonly string[];
}

const HOST = /^(?:[a-z\d._-]+|\[[\da-f:.]+\])(?::\d{1,5})?$/;
const familyOf = (address: string): 'ipv4' | 'ipv6' => (address.includes(':') ? 'ipv6' : 'ipv4');

function networksOf(entries: readonly string[]): BlockList {
  const networks = new BlockList();
  for (const entry of entries) {
    const [, address = '', prefix] = /^([^/]+)(?:\/(\d+))?$/.exec(entry) ?? [];
    const bits = isIP(address) === 4 ? 32 : 128;
    if (!isIP(address) || Number(prefix) > bits) {
      throw new UsageError(`"${entry}" is not an IP address or a network. Write it as 10.0.0.1 or 10.0.0.0/8.`);
    }
    networks.addSubnet(address, Number(prefix ?? bits), familyOf(address));
  }
  return networks;
}

/** Some proxies add the port. */
function addressIn(member: string): string | undefined {
  const address = /^\[(.+)\](?::\d+)?$/.exec(member)?.[1] ?? /^([\d.]+):\d+$/.exec(member)?.[1] ?? member;
  return isIP(address) ? address : undefined;
}

/**
 * Sets the request's `clientAddress`, `scheme` and `host` from `X-Forwarded-For`, `-Proto` and `-Host`, if it came
 * from a trusted proxy, which must set or remove all three. From any other peer, `X-Forwarded-*` fields are removed.
 *
 * @example
 * httpServer({ filters: [forwardedHeaders({ trustedProxies: ['10.0.0.0/8'] })] });
 */
export function forwardedHeaders({ trustedProxies }: ForwardedOptions): RequestFilter {
  if (!Array.isArray(trustedProxies)) throw new UsageError('`trustedProxies` must be a list of addresses or networks.');
  const networks = networksOf(trustedProxies);
  const trusts = (address: string | undefined): boolean =>
    address !== undefined && networks.check(address, familyOf(address));
  return (request, _response, next) => {
    const { headers } = request;
    if (!trusts(request.connection.remoteAddress?.host)) {
      for (const [name] of [...headers]) if (/^x-forwarded-/i.test(name)) headers.delete(name);
      return next();
    }
    // Each proxy appends its own peer. Whatever stands before the first stranger, that stranger may have made up.
    for (const address of headers.tokens('x-forwarded-for').reverse().map(addressIn)) {
      if (address !== undefined) request.clientAddress = address;
      if (!trusts(address)) break;
    }
    const scheme = headers.tokens('x-forwarded-proto').at(-1);
    const host = headers.tokens('x-forwarded-host').at(-1);
    if (scheme === 'http' || scheme === 'https') request.scheme = scheme;
    if (host !== undefined && HOST.test(host)) request.host = host;
    return next();
  };
}
