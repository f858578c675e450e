import {
  type AnyConnection,
  Attribute,
  type Bytes,
  type ChainEvent,
  END_OF_INPUT,
  END_OF_OUTPUT,
  type Filter,
  type FilterContext,
  type NextAction,
  SHUTDOWN,
} from '../../chain/index.js';
import type { BodyEncoder } from './body-encoder.js';
import { type HttpLimitOptions, httpLimits } from './limits.js';
import { type HttpContent, NOT_HTTP1, type RequestHead, type ResponseHead } from './messages.js';
import { ServerSession } from './server-session.js';

const SESSION = new Attribute<ServerSession>('http server session');

/** That of the response whose body is leaving. */
export function bodyEncoderOf(connection: AnyConnection): BodyEncoder | undefined {
  return SESSION.get(connection)?.encoder;
}

/**
 * Reads requests and writes responses, for a server that wants messages rather than `httpServer`'s handlers.
 * It answers and closes on what it cannot read, keeps connections alive, and hands up one request at a time.
 *
 * @example
 * const answer: Filter = {
 *   handleRead(ctx) {
 *     if (ctx.message instanceof RequestHead) ctx.write(new ResponseHead(204));
 *     return ctx.stop();
 *   },
 * };
 * await listenTcp(filterChain(httpServerCodec(), answer), { port: 8080 });
 */
export function httpServerCodec(
  options: HttpLimitOptions = {},
): Filter<RequestHead | HttpContent, ResponseHead | HttpContent<Bytes>> {
  const limits = httpLimits(options);
  const sessionOf = (ctx: FilterContext): ServerSession =>
    SESSION.get(ctx.connection) ?? SESSION.set(ctx.connection, new ServerSession(ctx.port(), limits));

  return {
    handleAccept(ctx: FilterContext): NextAction {
      sessionOf(ctx);
      return ctx.invoke();
    },

    handleRead(ctx: FilterContext): NextAction {
      const session = sessionOf(ctx);
      return session.switched ? ctx.invoke() : session.read(ctx);
    },

    handleWrite(ctx: FilterContext): NextAction {
      const session = sessionOf(ctx);
      return session.switched ? ctx.invoke() : session.write(ctx);
    },

    handleEvent(ctx: FilterContext, event: ChainEvent): NextAction {
      const session = SESSION.get(ctx.connection);
      if (session === undefined || session.switched) return ctx.invoke();
      if (event === END_OF_INPUT) return session.endInput(ctx);
      if (event === NOT_HTTP1) SESSION.remove(ctx.connection)?.close();
      else if (event === SHUTDOWN) session.shutDown();
      else if (event === END_OF_OUTPUT) session.endOutput();
      return event === SHUTDOWN ? ctx.stop() : ctx.invoke();
    },

    handleClose(ctx: FilterContext): NextAction {
      SESSION.remove(ctx.connection)?.close();
      return ctx.invoke();
    },
  };
}
