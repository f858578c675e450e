import type { ByteBuffer } from './byte-buffer.js';
import { LITTLE_ENDIAN, READ_ONLY } from './cursor.js';
import { HeapBuffer, type Lease } from './heap-buffer.js';

const LEAST_SPARE = 64;

/** Memory with room at its end. Bytes before `used` are never rewritten, so views of them stay valid. */
class GrowthArea implements Lease {
  readonly origin = undefined;
  used = 0;

  share(): number {
    return 0;
  }

  release(): void {}
}

function hasRoom(buffer: ByteBuffer, length: number): buffer is HeapBuffer {
  if (!(buffer instanceof HeapBuffer && buffer.lease instanceof GrowthArea) || buffer.flags & READ_ONLY) return false;
  const end = buffer.arrayOffset + buffer.lim;
  return end === buffer.lease.used && end + length <= buffer.array.length;
}

function extend(buffer: HeapBuffer, next: ByteBuffer): HeapBuffer {
  const area = buffer.lease as GrowthArea;
  const length = next.remaining;
  next.copyOut(buffer.array, area.used, next.pos, next.lim);
  next.tryDispose();
  area.used += length;
  buffer.cap = buffer.lim += length;
  return buffer;
}

/**
 * Joins two contents, and takes both buffers over. Unless `kept` is empty, when it is `next` itself, the result is
 * a `HeapBuffer` that is safe to keep, with room to grow, so that a message that arrives byte by byte costs linear
 * time. The content may move: remember places in it as distances from the position.
 *
 * @example
 * pending = appendBuffers(pending, arrived).retain();
 */
export function appendBuffers(kept: ByteBuffer, next: ByteBuffer): ByteBuffer {
  kept.checkLive();
  next.checkLive();
  if (!kept.hasRemaining) {
    kept.tryDispose();
    return next;
  }
  if (hasRoom(kept, next.remaining)) return extend(kept, next);
  const array = Buffer.allocUnsafe(2 * kept.remaining + next.remaining + LEAST_SPARE);
  const joined = new HeapBuffer(array, 0, 0, kept.flags & LITTLE_ENDIAN, new GrowthArea());
  return extend(extend(joined, kept), next);
}
