import { ByteBuffer, HeapBuffer } from '../buffer/index.js';
import { UsageError } from '../errors.js';

/** Bytes spelled as a string, one character each. Joining these is much cheaper than filling a buffer. */
export class ByteString {
  declare readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** What the transport can send. A plain string goes out as UTF-8. */
export type Bytes = ByteBuffer | Uint8Array | ByteString | string;

export function isBytes(message: unknown): message is Bytes {
  return (
    message instanceof ByteString ||
    message instanceof ByteBuffer ||
    message instanceof Uint8Array ||
    typeof message === 'string'
  );
}

/** For a filter that works on the bytes being written, whichever way they are spelled. */
export function asByteBuffer(message: unknown): ByteBuffer {
  if (message instanceof ByteBuffer) return message;
  if (message instanceof ByteString) return HeapBuffer.from(message.text, 'latin1');
  if (message instanceof Uint8Array) return HeapBuffer.wrap(message);
  if (typeof message === 'string') return HeapBuffer.from(message);
  const kind = (message as object | undefined)?.constructor?.name ?? String(message);
  throw new UsageError(`A message of type ${kind} cannot be sent as it is. Add a filter that encodes it as bytes.`);
}

const OBJECT_WEIGHT = 256;

/** What a waiting message counts for against a limit in bytes. */
export function weightOf(message: unknown): number {
  if (message instanceof ByteBuffer) return message.remaining;
  if (message instanceof ByteString) return message.text.length;
  if (message instanceof Uint8Array || typeof message === 'string') return message.length;
  return OBJECT_WEIGHT;
}

/** A message that borrows from the read buffer has a `retain` method, which returns one that is safe to keep. */
export function retainMessage<Message>(message: Message): Message {
  const borrower = message as { retain?: () => Message } | undefined;
  return typeof borrower?.retain === 'function' ? borrower.retain() : message;
}

/** For a message that will never be delivered. */
export function dropMessage(message: unknown): void {
  if (message instanceof ByteBuffer) message.tryDispose();
}
