// All foreign calls: TCP sockets on Linux's epoll, for the reference and the load engine, and a TLS server on OpenSSL.
export { type IpAddress, isPlainIp } from './addresses.js';
export { connect } from './connect.js';
export { systemError, whyNoEpoll } from './libc.js';
export { hasOpenSsl } from './openssl.js';
export { BROKEN, Poller, READABLE, type Watcher, WRITABLE } from './poller.js';
export { RING_READ_BYTES } from './provided-buffers.js';
export { ReadArea } from './read-area.js';
export { type RingReader, RingReceiver, type RingSlot } from './ring-receiver.js';
export { SendBatch, type Sender } from './send-batch.js';
export { NativeSocket, WOULD_WAIT } from './socket.js';
export { TlsContext } from './tls-context.js';
export { LARGEST_PIECE_BYTES, TlsServer } from './tls-server.js';
export { SplicePipe, sendFile } from './zero-copy.js';

export const POLLER_CHOICES = ['auto', 'epoll', 'node'] as const;
export type PollerChoice = (typeof POLLER_CHOICES)[number];
export type PollerName = Exclude<PollerChoice, 'auto'>;
