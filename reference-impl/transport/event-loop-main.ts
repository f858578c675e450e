// The program that each process of `startEventLoops` runs.
import { toError } from '../errors.js';
import type { LoopReport } from './event-loops.js';
import type { Listener } from './tcp.js';

async function start(url: string): Promise<Listener> {
  const { default: listen } = await import(url);
  if (typeof listen !== 'function') throw new Error(`${url} must export, as its default, a function that listens.`);
  return listen(JSON.parse(process.env.EVENT_LOOP_DATA ?? '{}').data);
}

const report = (message: LoopReport): unknown => process.send?.(message);
const starting = start(process.argv[2] as string);
starting.then(({ host, port }) => report({ host, port })).catch((error) => report({ error: toError(error).message }));

// Ctrl-C reaches the whole process group. The main program decides how its loops end.
process.on('SIGINT', () => {});
process.once('message', (options: { graceMs: number }) => {
  starting
    .then((listener) => listener.close(options))
    .then(
      () => process.exit(0),
      () => process.exit(1),
    );
});
