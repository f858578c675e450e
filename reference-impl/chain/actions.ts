/** Joins the chunk that a filter left incomplete with the next message for that filter. */
export type Appender<Chunk> = (kept: Chunk, next: Chunk) => Chunk;

export type AnyAppender = (kept: never, next: never) => unknown;

export type ActionKind = 'invoke' | 'stop' | 'suspend' | 'rerun' | 'fork';

/** What a filter's handler returns. Get one from the context: `return ctx.invoke()`. */
export interface NextAction {
  readonly kind: ActionKind;
  /** @internal */ readonly remainder: unknown;
  /** @internal */ readonly incomplete: unknown;
  /** @internal */ readonly appender: AnyAppender | undefined;
  /** @internal */ readonly forked: NextAction | undefined;
}

export function action(
  kind: ActionKind,
  remainder?: unknown,
  incomplete?: unknown,
  appender?: AnyAppender,
  forked?: NextAction,
): NextAction {
  return { kind, remainder, incomplete, appender, forked };
}

export const INVOKE = action('invoke');
export const STOP = action('stop');
export const SUSPEND = action('suspend');
export const RERUN = action('rerun');
