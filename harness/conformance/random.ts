import { createHash } from 'node:crypto';

/** Numbers from 0 up to 1 that depend only on the seed and the label, whatever else runs. */
export function seededRandom(seed: number, label: string): () => number {
  let block = Buffer.from(`${seed} ${label}`);
  let at = block.length;
  return () => {
    if (at === block.length) {
      block = createHash('sha256').update(block).digest();
      at = 0;
    }
    at += 4;
    return block.readUInt32BE(at - 4) / 2 ** 32;
  };
}
