export { type Clock, ManualClock } from './clock.js';
export { type CollectedEvent, Collector } from './collector.js';
export { defaultReactor, Reactor } from './reactor.js';
export type { Channel, Selectable, SelectableEvent, SelectableHandler } from './selectable.js';
export type { Timer } from './timers.js';
