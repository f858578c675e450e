/** Up to these lengths a loop, by bytes or by words, beats the call into native code. */
const SHORT_RUN = 32;
const MEDIUM_RUN = 256;

/** Keeps the view of the buffer that it was last asked about, which is nearly always the next one too. */
class LastView {
  #bytes: Buffer | undefined;
  #view: DataView = new DataView(new ArrayBuffer(0));

  of(bytes: Buffer): DataView {
    if (bytes !== this.#bytes) {
      this.#bytes = bytes;
      this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    }
    return this.#view;
  }
}

const received = new LastView();
const knownHead = new LastView();

/** Whether `count` bytes from `at` are those of `known` from `knownAt`. False if `known` ends before that. */
export function sameBytes(bytes: Buffer, at: number, known: Buffer, knownAt: number, count: number): boolean {
  if (knownAt + count > known.length) return false;
  if (count > SHORT_RUN) return bytes.compare(known, knownAt, knownAt + count, at, at + count) === 0;
  for (let i = 0; i < count; i++) if (bytes[at + i] !== known[knownAt + i]) return false;
  return true;
}

/** True only if the bytes from `at` begin with this head. There must be as many. */
export function repeatsHead(bytes: Buffer, at: number, head: Buffer): boolean {
  const { length } = head;
  if (length > MEDIUM_RUN || length < 8) return sameBytes(bytes, at, head, 0, length);
  const ours = received.of(bytes);
  const theirs = knownHead.of(head);
  // Eight bytes at a time, as numbers. Equal bytes that spell no number only cost a parse. The last word may overlap.
  for (let i = 0; i < length; i += 8) {
    const from = Math.min(i, length - 8);
    const word = theirs.getFloat64(from, true);
    // Zero has two spellings.
    if (ours.getFloat64(at + from, true) !== word || word === 0) return false;
  }
  return true;
}
