export { type ConnectProxyOptions, connectProxy } from './connect-proxy.js';
export { type ReverseProxy, type ReverseProxyOptions, reverseProxy } from './reverse-proxy.js';
export { type TunnelOptions, tunnelChain } from './tunnel.js';
