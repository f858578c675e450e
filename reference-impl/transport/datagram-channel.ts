import type { RemoteInfo, Socket } from 'node:dgram';
import type { SocketAddress } from '../chain/index.js';
import type { Channel, Selectable } from '../reactor/index.js';

export interface Datagram {
  readonly bytes: Buffer;
  readonly from: SocketAddress;
}

/** Node.js cannot pause a UDP socket, so this many datagrams wait here instead. Later ones are dropped. */
const UNREAD_LIMIT = 256;

/** A bound `dgram.Socket` as a reactor's channel. */
export class DatagramChannel implements Channel {
  readonly socket: Socket;
  readonly ready: boolean = true;
  readonly #unread: Datagram[] = [];
  #selectable: Selectable | undefined;

  constructor(socket: Socket) {
    this.socket = socket;
    socket.on('error', (error) => this.#selectable?.error(error));
    socket.on('message', (bytes: Buffer, { address, port }: RemoteInfo) => {
      if (this.#unread.length < UNREAD_LIMIT) this.#unread.push({ bytes, from: { host: address, port } });
      this.#announce();
    });
  }

  attach(selectable: Selectable): void {
    this.#selectable = selectable;
  }

  setReading(reading: boolean): void {
    if (reading) queueMicrotask(() => this.#announce());
  }

  read(): Datagram | undefined {
    return this.#unread.shift();
  }

  close(): void {
    this.socket.close();
  }

  #announce(): void {
    if (this.#unread.length > 0 && this.#selectable?.reading) this.#selectable.readable();
  }
}
