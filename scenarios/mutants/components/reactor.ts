import { Collector, Reactor, type Selectable } from 'wireproof/reference';
import { type Fault, patch, patched } from './fault.js';

function reactor(name: string, members: (sound: Reactor) => Partial<Reactor>): Fault {
  return { caughtBy: `reactor/${name}`, exports: { Reactor: patched(Reactor, members) } };
}

function selectable(name: string, members: (sound: Selectable) => Partial<Selectable>): Fault {
  return reactor(name, (sound) => ({ selectable: (...args) => patch(sound.selectable(...args), members) }));
}

export const reactorFaults: Record<string, Fault> = {
  'timers-are-a-queue': reactor('deadline-order', (sound) => {
    let latest = 0;
    return {
      schedule(delay, task) {
        latest = Math.max(latest, delay);
        return sound.schedule(latest, task);
      },
    };
  }),
  'deadline-only-comes-nearer': selectable('deadline-moved', (sound) => ({
    set deadline(time: number) {
      sound.deadline = Math.min(time, sound.deadline || time);
    },
  })),
  'deadline-cannot-be-cleared': selectable('deadline-cleared', (sound) => ({
    set deadline(time: number) {
      if (time > 0) sound.deadline = time;
    },
  })),
  'reading-stays-on': selectable('interest', (sound) => ({
    set reading(reading: boolean) {
      sound.reading ||= reading;
    },
  })),
  'events-after-terminal': selectable('terminal', (sound) => ({ readable: () => sound.handler.onReadable?.(sound) })),
  'freed-again': selectable('freed-once', (sound) => ({
    terminate: () => (sound.terminal ? sound.handler.onFree?.(sound) : sound.terminate()),
  })),
  'collector-keeps-newest-only': {
    caughtBy: 'reactor/collector',
    exports: {
      Collector: patched(Collector, (sound) => ({
        put(event) {
          sound.pop();
          sound.put(event);
        },
      })),
    },
  },
  'stop-skips-release': selectable('stop', () => ({ release: () => {} })),
};
