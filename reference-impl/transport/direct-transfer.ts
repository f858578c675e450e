// On epoll the system can move bytes to a socket by itself, from a file or from another socket. They pass no filter, so
// this is only for a chain that has none beside the caller's own. Each function moves what goes at once, which may be
// nothing, and the caller sends the next piece in the usual way. So waiting, limits and failures work as they always do.
import type { AnyConnection, AnyFilter } from '../chain/index.js';
import { EpollChannel } from './epoll-channel.js';
import { StreamConnection } from './stream-connection.js';

/** At a time, so that other sockets get their turn. */
const MOST_BYTES = 1024 * 1024;

type OwnFilters = readonly (AnyFilter | undefined)[];
type BareConnection = StreamConnection & { readonly channel: EpollChannel };

export interface FileSpan {
  /** Asked for its descriptor at the last moment: once it is closed, the number may be another file's. */
  readonly file: { readonly fd: number };
  readonly position: number;
  readonly length: number;
}

/** Whether it is on epoll, and no filter but the transport's and `own` sees its reads or writes. */
export function isBare(connection: AnyConnection, own: OwnFilters): connection is BareConnection {
  if (!(connection instanceof StreamConnection) || !(connection.channel instanceof EpollChannel)) return false;
  const { filters, read, write } = connection.chain.layout;
  return filters.every((filter, at) => at === 0 || own.includes(filter) || !(read[at] || write[at]));
}

/** Returns how many bytes have gone. */
export function sendFileDirectly(
  connection: AnyConnection,
  own: OwnFilters,
  { file, position, length }: FileSpan,
): number {
  if (!isBare(connection, own) || !connection.sendsAtOnce()) return 0;
  const sent = connection.channel.sendFile(file.fd, position, Math.min(length, MOST_BYTES));
  if (sent > 0) connection.onSent(sent);
  return sent;
}

/** For a filter that has just passed a read of `source` on to `target`: does the same for the input behind that. */
export function relayDirectly(source: AnyConnection, target: AnyConnection, own: OwnFilters): void {
  if (!isBare(source, own) || !isBare(target, own) || !target.sendsAtOnce()) return;
  if (source.readingPaused || source.inbound.waitingBytes > 0) return;
  const moved = source.channel.spliceTo(target.channel, MOST_BYTES);
  if (moved === 0) return;
  source.onReceived(moved);
  target.onSent(moved);
}
