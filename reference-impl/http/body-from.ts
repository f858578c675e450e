import { asByteBuffer } from '../chain/index.js';
import { toError } from '../errors.js';
import { BodyStream } from './body-stream.js';
import { HttpError } from './errors.js';

/** A body that pulls from `pieces` as fast as it is read. Beyond `limit` bytes it fails with a 413. */
export function bodyFrom(pieces: AsyncIterable<string | Uint8Array>, limit = Infinity): BodyStream {
  let paused: Promise<void> | undefined;
  let resume = (): void => {};
  let cancelled = false;
  const body = new BodyStream({
    pauseReading(): void {
      paused = new Promise((resolve) => {
        resume = resolve;
      });
    },
    resumeReading: () => resume(),
    cancel(): void {
      cancelled = true;
    },
  });
  const pump = async (): Promise<void> => {
    let total = 0;
    for await (const piece of pieces) {
      const buffer = asByteBuffer(piece);
      total += buffer.remaining;
      if (total > limit) throw new HttpError(413, `The decoded body is larger than ${limit} bytes.`);
      body.push(buffer);
      await paused;
      if (cancelled) return;
    }
    body.end();
  };
  pump().catch((error) => body.fail(toError(error)));
  return body;
}
