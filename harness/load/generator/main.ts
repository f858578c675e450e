// A load generator: a process of its own, so that it can be pinned and nothing else shares its event loop.

import { messageOf, WireproofError } from '../../../common/errors.js';
import { STOP_SIGNALS } from '../../../common/stop-signals.js';
import type { LoadSpec } from '../spec.js';
import type { Engine } from './engine.js';
import { clockOffset, type Order, type Report } from './messages.js';

let stopper = new AbortController();
let start: (at: number) => void = () => {};

function report(message: Report): void {
  if (process.connected) process.send?.(message);
}

function reportError(error: unknown): void {
  report({ type: 'error', code: error instanceof WireproofError ? error.kind : undefined, message: messageOf(error) });
}

async function engineFor({ engine }: LoadSpec): Promise<Engine> {
  if (engine === 'wire') return (await import('../wire/engine.js')).wireEngine;
  return (await import('../autocannon/engine.js')).autocannonEngine;
}

async function runRound(spec: LoadSpec): Promise<void> {
  stopper = new AbortController();
  const started = new Promise<number>((resolve) => {
    start = resolve;
  });
  const round = await (await engineFor(spec))(spec, true);
  report({ type: 'ready' });
  await round.run(await started, (slice) => report({ type: 'slice', slice }), stopper.signal);
  report({ type: 'done' });
}

process.on('message', (order: Order) => {
  if (order.type === 'prepare') runRound(order.spec).catch(reportError);
  else if (order.type === 'start') start(order.at - clockOffset());
  else stopper.abort();
});
process.on('uncaughtException', reportError);
process.on('disconnect', () => process.exit());
// Ctrl-C reaches this process too, but the parent wants its last slice first.
for (const signal of STOP_SIGNALS) process.on(signal, () => {});
