import type { HeapBuffer } from '../../buffer/index.js';
import { latin1Slice } from './syntax.js';

/** Making a string costs a call into Node.js, so the heads of one read share one, of up to this many bytes. */
const SHARED_BYTES = 4096;
const shared = { buffer: undefined as HeapBuffer | undefined, from: 0, text: '' };

/** The bytes `from` to `to` of the buffer's memory, as text. */
export function textOf(buffer: HeapBuffer, from: number, to: number): string {
  if (shared.buffer !== buffer || from < shared.from || to > shared.from + shared.text.length) {
    const end = buffer.arrayOffset + buffer.lim;
    // Only a borrowed buffer is sure not to be refilled between two heads.
    if (to === end || !buffer.transient) return latin1Slice(buffer.array, from, to);
    shared.buffer = buffer;
    shared.from = from;
    shared.text = latin1Slice(buffer.array, from, Math.max(to, Math.min(end, from + SHARED_BYTES)));
  }
  return shared.text.slice(from - shared.from, to - shared.from);
}
