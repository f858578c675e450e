// A server for bulk.ts: `file PATH` or `tunnel PORT`, then `direct`, `copied` or `node`.
import { type Filter, filterChain, httpServer, listenTcp, Reactor, tunnelChain } from '../../reference-impl/index.js';

const [kind, source = '', way] = process.argv.slice(2);
const reactor = new Reactor({ poller: way === 'node' ? 'node' : 'epoll' });
const { filters } =
  kind === 'file'
    ? httpServer().route('GET', '/*', (_, response) => response.sendFile(source)).chain
    : tunnelChain({ upstream: { host: '127.0.0.1', port: Number(source), reactor } });
/** The system moves nothing past a filter that wants to see it. */
const watchers: Filter[] = way === 'copied' ? [{ handleWrite: (ctx) => ctx.invoke() }] : [];
const listener = await listenTcp(filterChain(...watchers, ...filters.slice(1)), { reactor });
process.on('disconnect', () => process.exit()).send?.(listener.port);
