// node:zlib inflates, and the wrapping of RFC 1952 is read here. Its own gunzip hides where a member ends, which
// the limit and the check for a cut-off input both need, and it silently drops whatever follows a zero byte.
import { crc32, createInflateRaw, type InflateRaw } from 'node:zlib';
import type { ByteBuffer } from '../../buffer/index.js';
import { MalformedMessageError, MessageTooLargeError } from '../../stream/index.js';

const FLAG = { headerCrc: 2, extra: 4, name: 8, comment: 16, reserved: 0xe0 };
const LONGEST_TEXT = 4096;
/** Deflate expands about a thousandfold at most, so this bounds the output of one step. */
const STEP = 4096;

/** The length of the header at the start of `bytes`, or undefined if that is not all there yet. */
function headerLength(bytes: Buffer): number | undefined {
  if (bytes.length < 10) return undefined;
  const flags = bytes.readUInt8(3);
  if (bytes.readUIntBE(0, 3) !== 0x1f8b08 || flags & FLAG.reserved)
    throw new MalformedMessageError('The input is not gzip.');
  let length = 10;
  if (flags & FLAG.extra) length += 2 + (bytes.length < 12 ? 0 : bytes.readUInt16LE(10));
  for (const field of [FLAG.name, FLAG.comment]) {
    if ((flags & field) === 0) continue;
    const text = bytes.subarray(length, length + LONGEST_TEXT);
    if (text.includes(0)) length += text.indexOf(0) + 1;
    else if (text.length < LONGEST_TEXT) return undefined;
    else throw new MalformedMessageError(`A name or comment in the gzip header is over ${LONGEST_TEXT - 1} bytes.`);
  }
  if ((flags & FLAG.headerCrc) === 0) return length <= bytes.length ? length : undefined;
  if (length + 2 > bytes.length) return undefined;
  if (bytes.readUInt16LE(length) === (crc32(bytes.subarray(0, length)) & 0xffff)) return length + 2;
  throw new MalformedMessageError('The gzip header does not match its checksum.');
}

/** Decodes one gzip member after another. */
export class GzipDecoder {
  readonly #maxOutput: number;
  #phase: 'header' | 'body' | 'trailer' = 'header';
  #inflate: InflateRaw | undefined;
  #output: Buffer[] = [];
  #length = 0;
  #crc = 0;

  constructor(maxOutput: number) {
    this.#maxOutput = maxOutput;
  }

  get midMessage(): boolean {
    return this.#phase !== 'header';
  }

  /** The next piece of output, or undefined when more input is needed. One call at a time. */
  async decode(input: ByteBuffer): Promise<Buffer | undefined> {
    while (input.hasRemaining) {
      if (this.#phase === 'body') await this.#readBody(input);
      if (this.#phase === 'trailer') this.#readTrailer(input);
      if (this.#output.length > 0) return Buffer.concat(this.#output.splice(0));
      if (this.#phase === 'trailer' || (this.#phase === 'header' && !this.#readHeader(input))) break;
    }
    return undefined;
  }

  close(): void {
    this.#inflate?.destroy();
  }

  #readHeader(input: ByteBuffer): boolean {
    const length = headerLength(input.toBytes());
    if (length === undefined) return false;
    input.skip(length);
    const inflate = createInflateRaw();
    inflate.on('error', () => {});
    inflate.on('data', (piece: Buffer) => {
      this.#length += piece.length;
      this.#crc = crc32(piece, this.#crc);
      if (this.#length <= this.#maxOutput) this.#output.push(piece);
      else inflate.destroy(new MessageTooLargeError('A decompressed stream', this.#maxOutput, 'maxOutput'));
    });
    this.#inflate = inflate;
    this.#phase = 'body';
    this.#length = this.#crc = 0;
    return true;
  }

  async #readBody(input: ByteBuffer): Promise<void> {
    const inflate = this.#inflate as InflateRaw;
    const piece = input.getBytes(Math.min(input.remaining, STEP), input.position);
    const before = inflate.bytesWritten;
    await new Promise<void>((resolve) => {
      const done = (): void => {
        inflate.off('close', done);
        resolve();
      };
      inflate.on('close', done).write(piece, done);
    });
    while (inflate.read() !== null);
    const { errored } = inflate;
    if (errored instanceof MessageTooLargeError) throw errored;
    if (errored) throw new MalformedMessageError(`The gzip data is corrupt: ${errored.message}.`, { cause: errored });
    const consumed = inflate.bytesWritten - before;
    input.skip(consumed);
    if (consumed === piece.length) return;
    inflate.destroy();
    this.#phase = 'trailer';
  }

  #readTrailer(input: ByteBuffer): void {
    if (input.remaining < 8) return;
    const trailer = input.getBytes(8);
    if (trailer.readUInt32LE(0) !== this.#crc || trailer.readUInt32LE(4) !== this.#length >>> 0) {
      throw new MalformedMessageError('The gzip data does not match its checksum.');
    }
    this.#phase = 'header';
  }
}
