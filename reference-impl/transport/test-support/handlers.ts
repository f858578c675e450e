/** A handler that does something, then returns the named action. */
export const doing =
  (effect, action = 'invoke') =>
  (ctx, event) => {
    effect(ctx, event);
    return ctx[action]();
  };

/** A handler that replaces the message, and passes it on. */
export const mapping = (change) =>
  doing((ctx) => {
    ctx.message = change(ctx.message);
  });

export const echo = { handleRead: doing((ctx) => ctx.write(ctx.message), 'stop') };
