import {
  type Filter,
  type FilterContext,
  filterChain,
  type HandlerResult,
  type NextAction,
  TestConnection,
} from 'wireproof/reference';
import { type Fault, patch, patched } from './fault.js';

function chain(name: string, rewire: (filters: Filter[]) => Filter[]): Fault {
  return {
    caughtBy: `chain/${name}`,
    exports: { filterChain: (...filters: Filter[]) => filterChain(...rewire(filters)) },
  };
}

function reading(name: string, read: (ctx: FilterContext, filter: Filter) => HandlerResult): Fault {
  const rewire = (filter: Filter): Filter => ({ ...filter, handleRead: (ctx) => read(ctx, filter) });
  return chain(name, (filters) => filters.map(rewire));
}

const run = (filter: Filter, ctx: FilterContext): HandlerResult => filter.handleRead?.(ctx) ?? ctx.invoke();

function context(name: string, members: (sound: FilterContext) => Partial<FilterContext>): Fault {
  return reading(name, (ctx, filter) => run(filter, patch(ctx, members)));
}

/** Gives each filter the handler of its mirror image. */
function mirror(handler: 'handleWrite' | 'handleError'): (filters: Filter[]) => Filter[] {
  return (filters) => {
    const having = filters.filter((filter) => filter[handler]).slice(0, handler === 'handleError' ? 2 : undefined);
    return filters.map((filter) =>
      having.includes(filter) ? { ...filter, [handler]: having.at(-1 - having.indexOf(filter))?.[handler] } : filter,
    );
  };
}

function keepInFilter(filter: Filter): Filter {
  let kept = '';
  const handleRead = (ctx: FilterContext): HandlerResult => {
    ctx.message = `${kept}${ctx.message}`;
    kept = '';
    const stop = (sound: FilterContext, chunk: unknown): NextAction => {
      kept = String(chunk ?? '');
      return sound.stop();
    };
    return run(
      filter,
      patch(ctx, (sound) => ({ stop: (chunk) => stop(sound, chunk) })),
    );
  };
  return { ...filter, handleRead };
}

/** Deals with all of its remainders before any later filter deals with one. */
function drainFirst(filters: Filter[]): Filter[] {
  const deferred: (() => void)[] = [];
  return filters.map((filter, index) => ({
    handleRead(ctx) {
      const invoke = (sound: FilterContext, remainder: unknown): NextAction => {
        const later = Object.assign(sound.copy(), { message: remainder });
        if (index > 0 && remainder) deferred.push(() => later.resume());
        if (index === 0 && !remainder) sound.onComplete(() => deferred.splice(0).map((resume) => resume()));
        return sound.invoke(index === 0 ? remainder : undefined);
      };
      return run(
        filter,
        patch(ctx, (sound) => ({ invoke: (remainder) => invoke(sound, remainder) })),
      );
    },
  }));
}

export const chainFaults: Record<string, Fault> = {
  'writes-go-first-to-last': chain('direction', mirror('handleWrite')),
  'stop-goes-on': context('stop', (sound) => ({ stop: () => sound.invoke() })),
  'remainder-waits-for-input': context('remainder', (sound) => ({ invoke: (rest) => sound.invokeKeeping(rest) })),
  'nearest-remainder-first': chain('furthest-first', drainFirst),
  'incomplete-is-dropped': context('incomplete', (sound) => ({ stop: () => sound.stop() })),
  'chunks-kept-in-filter': chain('incomplete-isolated', (filters) => filters.map(keepInFilter)),
  'suspend-lets-others-pass': context('suspend', (sound) => ({ suspend: () => sound.fork(sound.stop()) })),
  'resume-moves-on': context('resume', (sound) => ({ resume: () => sound.resumeNext() })),
  'resume-ignores-action': context('resume-with-action', (sound) => ({ resume: () => sound.resume() })),
  'rerun-moves-on': context('rerun', (sound) => ({ rerun: () => sound.invoke() })),
  'fork-suspends': context('fork', (sound) => ({ fork: () => sound.suspend() })),
  'errors-go-first-to-last': chain('error-path', mirror('handleError')),
  'errors-are-swallowed': reading('error-closes', (ctx, filter) => {
    try {
      return run(filter, ctx);
    } catch {
      return ctx.stop();
    }
  }),
  'events-start-at-the-foot': context('events', (sound) => ({
    notifyUpstream: (event) => sound.connection.notifyUpstream(event),
  })),
  'completes-with-the-handler': context('completion-listener', (sound) => ({
    onComplete(listener) {
      listener(sound);
      return () => {};
    },
  })),
  'changes-go-unannounced': chain('change', (filters) =>
    filters.map((filter) => ({ ...filter, onChainChanged: () => {} })),
  ),
  'read-outlasts-the-input': {
    caughtBy: 'chain/standalone-read',
    exports: {
      TestConnection: patched(TestConnection, (sound) => ({
        read: () => sound.read().catch(() => new Promise(() => {})),
      })),
    },
  },
};
