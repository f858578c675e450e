// Loaded into a profiled target before its own code. SIGINT has to reach the profiler alone: a handler of the target's
// might exit before the profile is written, or keep the process alive.
if (process.listenerCount('SIGINT') === 0) process.on('SIGINT', () => process.exit());

process.on('newListener', (event, listener) => {
  if (event === 'SIGINT') process.nextTick(() => process.off('SIGINT', listener));
});

export {};
