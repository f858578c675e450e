/** Up to here a loop beats the call into native code. */
const SHORT_RUN = 32;

/** Whether `count` bytes from `at` are those of `known` from `knownAt`. False if `known` ends before that. */
export function sameBytes(bytes: Buffer, at: number, known: Buffer, knownAt: number, count: number): boolean {
  if (knownAt + count > known.length) return false;
  if (count > SHORT_RUN) return bytes.compare(known, knownAt, knownAt + count, at, at + count) === 0;
  for (let i = 0; i < count; i++) if (bytes[at + i] !== known[knownAt + i]) return false;
  return true;
}
