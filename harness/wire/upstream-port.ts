import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import type { Address } from '../targets/target.js';

const HANG_UP_MS = 1000;

/** The listener that one target process knows as its upstream. It outlives the cases that take turns on it. */
export class UpstreamPort {
  /** The current case. Without one, a connection is turned away. */
  onConnection: ((socket: Socket) => void) | undefined;
  /** A target may remember a refusal, or try again much later. */
  hasRefused = false;
  readonly address: Address;
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer({ allowHalfOpen: true }, (socket) => {
    socket.on('error', () => {});
    if (!this.onConnection) return void socket.destroy();
    this.#sockets.add(socket);
    socket.on('close', () => this.#sockets.delete(socket));
    this.onConnection(socket);
  });

  constructor(port: number) {
    this.address = { host: '127.0.0.1', port };
  }

  async listen(): Promise<void> {
    if (this.#server.listening) return;
    await once(this.#server.listen({ ...this.address, backlog: 4096 }), 'listening');
  }

  refuse(): void {
    this.hasRefused = true;
    this.#server.close();
  }

  /** Closes every connection and waits for the target to close its side, which shows that its pool is empty. */
  async hangUp(): Promise<void> {
    const closed = [...this.#sockets].map((socket) => {
      socket.removeAllListeners('data');
      if (socket.writableLength > 0) socket.destroy();
      else socket.resume().end();
      return new Promise((resolve) => socket.once('close', resolve));
    });
    await Promise.race([Promise.all(closed), pause(HANG_UP_MS, undefined, { ref: false })]);
    for (const socket of this.#sockets) socket.destroy();
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#sockets) socket.destroy();
  }
}
