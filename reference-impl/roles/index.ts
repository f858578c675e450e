import {
  connectProxy,
  echoFilter,
  filterChain,
  type Listener,
  listenAmqp,
  listenTcp,
  listenUdp,
  reverseProxy,
  type SocketAddress,
  type TlsCredentials,
  tlsFilter,
  tunnelChain,
} from '../index.js';
import { routesServer } from './http.js';
import { packetChain } from './packet.js';

export interface RoleOptions {
  readonly address: SocketAddress;
  /** Each of these throws if the user has not given what it asks for. */
  upstream(): SocketAddress;
  credentials(): TlsCredentials;
}

const urlOf = ({ host, port }: SocketAddress): string => `http://${host.includes(':') ? `[${host}]` : host}:${port}`;

export const roles = {
  http: ({ address }) => routesServer().listen(address),
  https: ({ address, credentials }) =>
    routesServer(tlsFilter({ ...credentials(), alpn: ['http/1.1', 'http/1.0'] })).listen(address),
  proxy: ({ address, upstream }) => reverseProxy({ upstream: urlOf(upstream()) }).listen(address),
  tunnel: ({ address, upstream }) => listenTcp(tunnelChain({ upstream: upstream() }), address),
  connect: ({ address, upstream }) => connectProxy({ allow: [upstream()] }).listen(address),
  echo: ({ address }) => listenTcp(filterChain(echoFilter()), address),
  'udp-echo': ({ address }) => listenUdp(filterChain(echoFilter()), address),
  packet: ({ address }) => listenTcp(packetChain(), address),
  amqp: ({ address }) => listenAmqp(address),
} satisfies Record<string, (options: RoleOptions) => Promise<Listener>>;
