import fc from 'fast-check';

/** Bytes with runs and repeats at several distances, as compressors like them, among bytes with none. */
export const compressible = fc
  .tuple(
    fc.array(fc.uint8Array({ maxLength: 40 }), { minLength: 1, maxLength: 6 }),
    fc.array(fc.tuple(fc.nat(5), fc.constantFrom(1, 1, 1, 2, 40)), { maxLength: 40 }),
  )
  .map(([words, uses]) =>
    Buffer.concat(uses.flatMap(([word, times]) => Array(times).fill(words[word % words.length]))),
  );

/** Flips some bits of `bytes`, for any seeded list of numbers. */
export function damaged(bytes, places) {
  const copy = Buffer.from(bytes);
  for (const place of places) copy[(place >> 3) % copy.length] ^= 1 << (place & 7);
  return copy;
}
