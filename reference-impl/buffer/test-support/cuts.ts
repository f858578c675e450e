import fc from 'fast-check';

/** Seeded, so that a failure can be run again. */
export const SEEDED = { seed: 20_08, numRuns: 150 };

/** Piece sizes, used in rotation: single bytes, small and uneven, or large. */
export const pieceSizes = fc.oneof(
  fc.constant([1]),
  fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 }),
  fc.array(fc.integer({ min: 1, max: 5000 }), { minLength: 1 }),
);

export function cut(bytes, sizes) {
  const pieces = [];
  for (let at = 0; at < bytes.length; at += pieces.at(-1).length) {
    pieces.push(Buffer.from(bytes.subarray(at, at + sizes[pieces.length % sizes.length])));
  }
  return pieces;
}
