import type { Socket } from 'node:net';
import { on, refuse } from './switches.js';

export class EndOfInput extends Error {}

/** A connection's bytes as Latin-1 text, to be taken by line or by count. */
export class Input {
  text = '';
  ended = false;
  /** While set, what arrives is thrown away. */
  discarding = false;
  #wake: () => void = () => {};

  constructor(socket: Socket) {
    socket.on('data', (bytes) => {
      if (!this.discarding) this.text += bytes.toString('latin1');
      this.#wake();
    });
    for (const event of ['end', 'close']) {
      socket.on(event, () => {
        this.ended = true;
        this.#wake();
      });
    }
  }

  async more(): Promise<void> {
    if (this.ended) throw new EndOfInput();
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
    });
  }

  async take(count: number): Promise<string> {
    while (this.text.length < count && !(this.ended && on('short-body-is-whole'))) await this.more();
    const taken = this.text.slice(0, count);
    this.text = this.text.slice(count);
    return taken;
  }

  /** A line without its end. One over the limit is refused with `status`. */
  async line(limit: number, status: number, ending = /\r\n/): Promise<string> {
    for (;;) {
      const found = ending.exec(this.text);
      if ((found?.index ?? this.text.length) > limit) refuse(on('limit-is-500') ? 500 : status);
      if (found) return (await this.take(found.index + found[0].length)).slice(0, found.index);
      if (this.ended && on('end-of-input-ends-line')) return this.take(this.text.length);
      if (on('crlf-must-arrive-together') && this.text.endsWith('\r')) refuse();
      await this.more();
    }
  }
}
