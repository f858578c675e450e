export { type Datagram, DatagramChannel } from './datagram-channel.js';
export type { DatagramConnection } from './datagram-connection.js';
export { ConnectError, ListenError } from './errors.js';
export { type EventLoops, type EventLoopsOptions, startEventLoops } from './event-loops.js';
export { SocketChannel } from './socket-channel.js';
export type { StreamConnection } from './stream-connection.js';
export {
  connectTcp,
  type Listener,
  listenTcp,
  type TcpConnectOptions,
  type TcpListener,
  type TcpListenOptions,
} from './tcp.js';
export { TestConnection, type TestConnectionOptions } from './test-connection.js';
export { connectUdp, listenUdp, type UdpConnectOptions, type UdpListener, type UdpListenOptions } from './udp.js';
