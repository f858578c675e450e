import { open } from 'node:fs/promises';
import { FrameworkError, UsageError } from '../../errors.js';
import type { HttpResponse } from './response.js';

export interface FileRange {
  /** Default 0. */
  readonly start?: number;
  /** Default: to the end of the file. */
  readonly length?: number;
}

const PIECE_BYTES = 64 * 1024;

/** Node.js has no sendfile, so the file passes through pooled buffers, no faster than the client reads. */
export async function sendFile(
  response: HttpResponse,
  path: string,
  { start = 0, length }: FileRange = {},
): Promise<void> {
  const file = await open(path);
  try {
    const stats = await file.stat();
    if (!stats.isFile()) throw new UsageError(`${path} is not a regular file.`);
    const end = length === undefined ? stats.size : start + length;
    if (!Number.isInteger(start) || !Number.isInteger(end) || start < 0 || end < start || end > stats.size) {
      throw new UsageError(`Bytes ${start} to ${end} are not within ${path}, which has ${stats.size}.`);
    }
    response.headers.set('Content-Length', end - start);
    // A HEAD response is committed the same way, so that filters treat the two alike.
    if (response.request.method === 'HEAD') response.flush();
    for (let position = start; position < end && response.request.method !== 'HEAD'; ) {
      const piece = response.request.connection.memory.allocate(Math.min(PIECE_BYTES, end - position));
      try {
        piece.limit = (await file.read(piece.array, piece.arrayOffset, piece.capacity, position)).bytesRead;
        if (piece.limit === 0)
          throw new FrameworkError('FILE_SHRANK', `${path} became shorter while it was being sent.`);
        await response.drained();
      } catch (error) {
        piece.dispose();
        throw error;
      }
      position += piece.limit;
      response.write(piece);
    }
    response.end();
  } finally {
    await file.close();
  }
}
