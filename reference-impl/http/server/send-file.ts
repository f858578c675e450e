import { type FileHandle, open } from 'node:fs/promises';
import type { Bytes } from '../../chain/index.js';
import { FrameworkError, UsageError } from '../../errors.js';
import type { HttpHeaders } from '../headers.js';
import type { HttpRequest } from './request.js';

export interface FileRange {
  /** Default 0. */
  readonly start?: number;
  /** Default: to the end of the file. */
  readonly length?: number;
}

interface FileResponse {
  readonly request: HttpRequest;
  readonly headers: HttpHeaders;
  readonly ended: boolean;
  flush(): void;
  drained(): Promise<void>;
  write(chunk: Bytes): boolean;
  end(): void;
}

const PIECE_BYTES = 64 * 1024;

export async function sendFile(
  response: FileResponse,
  file: string | FileHandle,
  range: FileRange = {},
): Promise<void> {
  if (typeof file !== 'string') return sendOpenFile(response, file, range);
  const handle = await open(file);
  await sendOpenFile(response, handle, range).finally(() => handle.close());
}

/** The file passes through pooled buffers, no faster than the client reads. After each, the system sends what it can. */
async function sendOpenFile(response: FileResponse, file: FileHandle, { start = 0, length }: FileRange): Promise<void> {
  const stats = await file.stat();
  if (!stats.isFile()) throw new UsageError('Only a regular file can be sent.');
  const end = length === undefined ? stats.size : start + length;
  if (!Number.isInteger(start) || !Number.isInteger(end) || start < 0 || end < start || end > stats.size) {
    throw new UsageError(`Bytes ${start} to ${end} are not within the file, which has ${stats.size}.`);
  }
  response.headers.set('Content-Length', end - start);
  const headOnly = response.request.method === 'HEAD';
  // Committed as a body that is on its way, so that filters treat HEAD as they would GET.
  if (headOnly) response.flush();
  for (let position = start; position < end && !headOnly; ) {
    const piece = response.request.connection.memory.allocate(Math.min(PIECE_BYTES, end - position));
    try {
      piece.limit = (await file.read(piece.array, piece.arrayOffset, piece.capacity, position)).bytesRead;
      if (piece.limit === 0) throw new FrameworkError('FILE_SHRANK', 'A file became shorter while it was being sent.');
      await response.drained();
    } catch (error) {
      piece.dispose();
      throw error;
    }
    position += piece.limit;
    response.write(piece);
    if (position < end && !response.ended)
      position +=
        (await response.request.exchange.sendFileDirectly?.({
          file,
          position,
          length: end - position,
        })) ?? 0;
  }
  response.end();
}
