import type { Socket } from 'node:net';
import { type Dialer, MAX_CONNECTING } from './sockets.js';

/** Connections that are opened before a round and then say nothing. */
export class IdleConnections {
  readonly #sockets: Socket[] = [];

  get held(): number {
    return this.#sockets.filter((socket) => socket.readyState === 'open').length;
  }

  /** Stops at the first that fails, or when the time is up. */
  async open(dialer: Dialer, count: number, timeoutMs: number): Promise<void> {
    let failed = false;
    const opening = new Set<Socket>();
    const openInTurn = async (): Promise<void> => {
      while (!failed && this.#sockets.length < count) {
        await new Promise<void>((resolve) => {
          const opened = (): void => {
            opening.delete(socket);
            resolve();
          };
          const socket = dialer.dial(opened, () => {});
          opening.add(socket);
          this.#sockets.push(socket);
          socket.on('error', () => {
            failed = true;
          });
          socket.on('close', resolve);
        });
      }
    };
    const timer = setTimeout(() => {
      failed = true;
      for (const socket of opening) socket.destroy();
    }, timeoutMs);
    await Promise.all(Array.from({ length: MAX_CONNECTING }, openInTurn));
    clearTimeout(timer);
  }

  close(): void {
    for (const socket of this.#sockets) socket.destroy();
  }
}
