/** Divides one block into the pieces that are written one at a time. */
export type Cutter = (block: Buffer) => Buffer[];

const LEADING_SINGLE_BYTES = 256;
const TRAILING_SINGLE_BYTES = 64;
const SEEDED_CUTS = 4;

const CR = 0x0d;

/**
 * Milliseconds for the target to read a piece before the next joins it. The cuts that are few, or that parsers
 * most often get wrong, are given long enough to hold on a busy machine too.
 */
export function pauseAfter(piece: Buffer): number {
  return piece.length > 1 || piece[0] === CR ? 12 : 1;
}

export const whole: Cutter = (block) => [block];

function cutAt(block: Buffer, places: readonly number[]): Buffer[] {
  const inside = [...new Set(places)].filter((place) => place > 0 && place < block.length).sort((a, b) => a - b);
  return [0, ...inside].map((start, index) => block.subarray(start, inside[index]));
}

/** Each byte alone, but for the middle of a long block. */
export const byteByByte: Cutter = (block) =>
  cutAt(block, [
    ...Array.from({ length: LEADING_SINGLE_BYTES }, (_, index) => index + 1),
    ...Array.from({ length: TRAILING_SINGLE_BYTES }, (_, index) => block.length - index - 1),
  ]);

export function atSeededPlaces(random: () => number): Cutter {
  const place = (length: number): number => 1 + Math.floor(random() * (length - 1));
  return (block) =>
    cutAt(
      block,
      Array.from({ length: SEEDED_CUTS }, () => place(block.length)),
    );
}
