// The one loop that takes a context along its chain and carries out each filter's action.
// What differs between reads, writes and notifications is left to the context's lane.

import { toError, UsageError } from '../errors.js';
import { type NextAction, SUSPEND } from './actions.js';
import type { HandlerResult } from './contracts.js';
import type { Pass, PassExtras } from './lane.js';
import { placeAfter, placeIn } from './layout.js';
import { dropMessage } from './messages.js';

export function runPass(start: Pass): void {
  let ctx = start;
  let action: HandlerResult | undefined = ctx.outcome;
  ctx.outcome = undefined;
  try {
    for (;;) {
      if (action === undefined) {
        if (ctx.layout !== ctx.connection.chain.layout) moveTo(ctx, false);
        if (!ctx.lane.admit(ctx)) return;
        if (ctx.index < 0 || ctx.index >= ctx.handlers.length) {
          ctx.lane.finish(ctx);
          break;
        }
        const handler = ctx.handlers[ctx.index];
        if (handler === undefined) {
          ctx.index += ctx.direction;
          continue;
        }
        action = handler(ctx);
      }
      if (ctx.state === 'done') return;
      let next = action as NextAction;
      if (next?.kind === undefined) next = awaitAction(ctx, action);
      if (next.remainder !== undefined || next.incomplete !== undefined) next = ctx.lane.leave(ctx, next);
      action = undefined;
      if (next.kind === 'invoke') {
        if (ctx.layout === ctx.connection.chain.layout) ctx.index += ctx.direction;
        else moveTo(ctx, true);
      } else if (next.kind === 'stop') {
        break;
      } else if (next.kind === 'fork') {
        ctx = fork(ctx);
        action = next.forked;
      } else if (next.kind === 'suspend' && ctx.outcome === undefined) {
        ctx.state = 'suspended';
        ctx.lane.suspend(ctx);
        return;
      } else {
        action = again(ctx);
      }
    }
    completePass(ctx, undefined);
  } catch (error) {
    failPass(ctx, toError(error));
  }
}

export function resumePass(ctx: Pass, outcome: NextAction): void {
  if (ctx.state === 'done') {
    dropMessage(outcome.remainder ?? outcome.incomplete);
    return;
  }
  ctx.outcome = outcome;
  if (ctx.state === 'running') return;
  const held = ctx.state === 'suspended';
  ctx.state = 'running';
  ctx.lane.resume(ctx, held);
}

export function completePass(ctx: Pass, error: Error | undefined): void {
  if (ctx.state === 'done') return;
  ctx.state = 'done';
  const { completion, extras } = ctx;
  ctx.completion = undefined;
  completion?.(error);
  if (extras !== undefined) reportCompletion(ctx, extras);
}

function reportCompletion(ctx: Pass, { completionListeners }: PassExtras): void {
  for (const listener of [...completionListeners]) listener(ctx);
}

export function failPass(ctx: Pass, error: Error): void {
  const { connection, direction, index } = ctx;
  const { filters } = ctx.layout;
  const held = ctx.state === 'suspended';
  for (ctx.index = index - direction; ctx.index >= 0 && ctx.index < filters.length; ctx.index -= direction) {
    connection.guard(() => ctx.filter?.handleError?.(ctx, error));
  }
  ctx.index = index;
  connection.guard(() => completePass(ctx, error));
  if (ctx.closeable === connection) connection.fail(error);
  else connection.guard(() => ctx.closeable.close(error));
  if (held) ctx.lane.abandon(ctx);
  // One filter's failure to clean up must not keep the others from it.
  if (ctx.operation === 'close' && index < filters.length) runPass(ctx.sibling(undefined, index + 1));
}

/** Carries the context over to its chain's present layout. */
function moveTo(ctx: Pass, leaving: boolean): void {
  const { layout } = ctx.connection.chain;
  ctx.index = (leaving ? placeAfter : placeIn)(layout, ctx.layout, ctx.index, ctx.direction);
  ctx.layout = layout;
  ctx.handlers = layout[ctx.operation];
}

/** A rerun, or a filter that was resumed before it had returned. Undefined means: enter this place afresh. */
function again(ctx: Pass): HandlerResult | undefined {
  const { outcome, filter } = ctx;
  ctx.outcome = undefined;
  if (outcome !== undefined) return outcome;
  if (filter === undefined || !ctx.chain.filters.includes(filter)) return undefined;
  return ctx.handlers[ctx.index]?.(ctx);
}

function fork(original: Pass): Pass {
  const copy = original.copy();
  copy.state = 'running';
  original.message = copy.message;
  copy.completion = original.completion;
  copy.cloner = original.cloner;
  original.completion = undefined;
  original.state = 'detached';
  return copy;
}

function awaitAction(ctx: Pass, result: unknown): NextAction {
  const notAnAction = (): UsageError =>
    new UsageError(`A filter's ${ctx.operation} handler returned no action. Return ctx.invoke() or ctx.stop().`);
  if (!(result instanceof Promise)) throw notAnAction();
  result.then(
    (next?: NextAction) => {
      if (next?.kind === undefined) ctx.fail(notAnAction());
      else if (next !== SUSPEND) ctx.resume(next);
    },
    (error: unknown) => ctx.fail(error),
  );
  return SUSPEND;
}
