import type { ByteBuffer } from '../../buffer/index.js';
import {
  type AnyConnection,
  Attribute,
  END_OF_INPUT,
  type Filter,
  type FilterContext,
  type NextAction,
} from '../../chain/index.js';
import { toError, UsageError } from '../../errors.js';
import { StreamReader, type StreamReaderOptions, StreamWriter, type StreamWriterOptions } from '../../stream/index.js';
import { MAX_BUFFERED } from '../../stream/reader.js';

export interface ConnectionStreams {
  readonly reader: StreamReader;
  /** Closing it half-closes the connection. */
  readonly writer: StreamWriter;
  readonly connection: AnyConnection;
}

/** `maxBuffered` also bounds the output that may wait between two awaited flushes. */
export type StreamFilterOptions = Omit<StreamReaderOptions & StreamWriterOptions, 'onDemand' | 'memory'>;

interface Attached extends ConnectionStreams {
  inputEnded: boolean;
}

const attached = new Attribute<Attached>('streams');

/** The streams of a connection whose chain ends in a `streamFilter`. */
export function streamsOf(connection: AnyConnection): ConnectionStreams {
  const streams = attached.get(connection);
  if (streams === undefined) throw new UsageError('This connection has no streams. End its chain with streamFilter().');
  return streams;
}

function attach(ctx: FilterContext, options: StreamFilterOptions): Attached {
  const { connection } = ctx;
  const below = ctx.port();
  // The reader holds the peer back by itself, and must be able to drain it while a flush waits.
  connection.pauseReadingWhenFull = false;
  const reader = new StreamReader({
    ...options,
    onDemand: (wanted) => (wanted ? connection.resumeReading() : connection.pauseReading()),
  });
  const write = (buffer: ByteBuffer): Promise<void> =>
    new Promise((resolve, reject) => {
      const ignoreLimit = connection.queuedBytes < (options.maxBuffered ?? MAX_BUFFERED);
      if (!ignoreLimit && !connection.canWrite) buffer.tryDispose();
      below.write(buffer, { ignoreLimit, completion: (error) => (error ? reject(error) : resolve()) });
    });
  const end = (): void => (streams.inputEnded ? void connection.close() : connection.end());
  const writer = new StreamWriter({ write, end }, { ...options, memory: connection.memory });
  const streams = { reader, writer, connection, inputEnded: false };
  return attached.set(connection, streams);
}

/**
 * Ends a chain in a stream reader and writer. `serve` runs once for each connection, which is flushed and closed
 * when it returns. A client leaves it out, and calls `streamsOf(connection)`.
 *
 * @example
 * streamFilter(async ({ reader, writer }) => {
 *   while (await reader.hasMore()) await writer.writeInt32(2 * (await reader.readInt32())).flush();
 * });
 */
export function streamFilter(
  serve?: (streams: ConnectionStreams) => Promise<void>,
  options: StreamFilterOptions = {},
): Filter {
  const run = async (streams: Attached, serving: NonNullable<typeof serve>): Promise<void> => {
    const { connection, reader, writer } = streams;
    try {
      await serving(streams);
      await writer.flush();
      void connection.close();
    } catch (error) {
      connection.fail(toError(error));
    }
    reader.close();
  };
  const start = (ctx: FilterContext): Attached => {
    const streams = attach(ctx, options);
    if (serve !== undefined) void run(streams, serve);
    return streams;
  };
  const open = (ctx: FilterContext): NextAction => {
    start(ctx);
    return ctx.invoke();
  };
  return {
    handleAccept: open,
    handleConnect: open,

    handleRead(ctx: FilterContext<ByteBuffer>) {
      (attached.get(ctx.connection) ?? start(ctx)).reader.receive(ctx.message);
      return ctx.stop();
    },

    handleEvent(ctx, event) {
      const streams = attached.get(ctx.connection);
      if (event !== END_OF_INPUT || streams === undefined) return ctx.invoke();
      streams.inputEnded = true;
      streams.reader.end();
      return streams.writer.closed ? ctx.invoke() : ctx.stop();
    },

    handleClose(ctx) {
      const streams = attached.get(ctx.connection);
      // After a clean end of input, what arrived can still be read.
      if (!streams?.inputEnded) streams?.reader.close(ctx.connection.closeReason?.error);
      streams?.writer.abort(ctx.connection.closeReason?.error);
      return ctx.invoke();
    },
  };
}
