import { asByteBuffer, type Bytes } from '../../chain/index.js';
import { dropMessage, retainMessage } from '../../chain/messages.js';
import { sizeOf } from '../codec/body-encoder.js';

/** What a response has been given before its commit. */
export class OutputBuffer {
  size = 0;
  #chunks: Bytes[] = [];

  add(chunk: Bytes): void {
    this.size += sizeOf(chunk);
    this.#chunks.push(retainMessage(chunk));
  }

  /** Empties the buffer into one piece, with `last` at its end. */
  take(last: Bytes | undefined): Bytes | undefined {
    if (last !== undefined) this.#chunks.push(last);
    const chunks = this.#empty();
    if (chunks.length <= 1) return chunks[0];
    const buffers = chunks.map(asByteBuffer);
    const joined = Buffer.concat(buffers.flatMap((buffer) => buffer.toByteArrays()));
    for (const buffer of buffers) buffer.tryDispose();
    return joined;
  }

  drop(): void {
    for (const chunk of this.#empty()) dropMessage(chunk);
  }

  #empty(): Bytes[] {
    const chunks = this.#chunks;
    this.#chunks = [];
    this.size = 0;
    return chunks;
  }
}
