// Nothing says how long a stream is, so it is decoded as it arrives. Near the end of the input each symbol is
// decoded on trial, and undone if the input runs out under it. The output so far is the dictionary.
import { type ByteBuffer, HeapBuffer } from '../../buffer/index.js';
import { MalformedMessageError, MessageTooLargeError } from '../../stream/index.js';
import { END_MARKER, Model } from './model.js';
import { RangeDecoder } from './range-coder.js';

/** Properties, dictionary size, a zero, and the range decoder's first four bytes. */
const OPENING_BYTES = 10;
/** No symbol has more bits than this, and no bit takes more than a byte. */
const LONGEST_SYMBOL = 48;

class LzmaStream {
  readonly #coder: RangeDecoder;
  readonly #model: Model;
  readonly #maxOutput: number;
  #output = Buffer.alloc(0);
  #length = 0;

  constructor(opening: Buffer, maxOutput: number) {
    const packed = opening.readUInt8(0);
    const literalContextBits = packed % 9;
    const literalPositionBits = Math.floor(packed / 9) % 5;
    const positionBits = Math.floor(packed / 45);
    if (positionBits > 4 || literalContextBits + literalPositionBits > 4 || opening[5] !== 0) {
      throw new MalformedMessageError('The input is not an LZMA stream without a size field.');
    }
    this.#coder = new RangeDecoder(opening.readUInt32BE(6));
    this.#model = new Model(this.#coder, { literalContextBits, literalPositionBits, positionBits });
    this.#maxOutput = maxOutput;
  }

  /** Consumes whole symbols. Returns all the output once it has met the end marker. */
  consume(input: ByteBuffer): Buffer | undefined {
    const coder = this.#coder;
    const model = this.#model;
    coder.input = input.toBytes();
    coder.at = 0;
    let ended = false;
    while (!ended) {
      const undo = coder.input.length - coder.at < LONGEST_SYMBOL ? this.#checkpoint() : undefined;
      const isCopy = model.isCopy(this.#length);
      const value = isCopy ? model.copy(this.#length) : model.literal(this.#output, this.#length);
      if (coder.at > coder.input.length) {
        undo?.();
        break;
      }
      if (!isCopy) this.#reserve(1)[this.#length++] = value;
      else if (model.distance === END_MARKER) ended = true;
      else this.#copy(value, model.distance + 1);
    }
    input.skip(coder.at);
    if (ended && !coder.settled) throw new MalformedMessageError('The LZMA stream is corrupt at its end marker.');
    return ended ? this.#output.subarray(0, this.#length) : undefined;
  }

  #checkpoint(): () => void {
    const model = this.#model;
    const undoCoder = this.#coder.checkpoint(model.odds);
    const [state, recent] = [model.state, [...model.recent]];
    return (): void => {
      undoCoder();
      model.state = state;
      model.recent = recent;
    };
  }

  #copy(length: number, back: number): void {
    if (back > this.#length) throw new MalformedMessageError('The LZMA stream copies from before its own start.');
    const output = this.#reserve(length);
    const end = this.#length + length;
    for (let at = this.#length; at < end; at++) output[at] = output[at - back] as number;
    this.#length = end;
  }

  #reserve(length: number): Buffer {
    const needed = this.#length + length;
    if (needed <= this.#output.length) return this.#output;
    if (needed > this.#maxOutput) throw new MessageTooLargeError('A decompressed stream', this.#maxOutput, 'maxOutput');
    this.#output = Buffer.concat([this.#output], Math.min(2 * needed + 256, this.#maxOutput));
    return this.#output;
  }
}

/** Decodes one stream after another, each to one buffer. */
export class LzmaDecoder {
  readonly #maxOutput: number;
  #stream: LzmaStream | undefined;

  constructor(maxOutput: number) {
    this.#maxOutput = maxOutput;
  }

  get midMessage(): boolean {
    return this.#stream !== undefined;
  }

  decode(input: ByteBuffer): ByteBuffer | undefined {
    if (this.#stream === undefined && input.remaining < OPENING_BYTES) return undefined;
    this.#stream ??= new LzmaStream(input.getBytes(OPENING_BYTES), this.#maxOutput);
    const output = this.#stream.consume(input);
    if (output === undefined) return undefined;
    this.#stream = undefined;
    return HeapBuffer.wrap(output);
  }
}
