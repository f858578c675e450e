import fc from 'fast-check';
import t from 'tap';
import { Collector, ManualClock, Reactor } from './index.js';

t.test('timers expire exactly at their last deadline, however they were moved', async (t) => {
  const step = fc.oneof(fc.tuple(fc.nat(9), fc.option(fc.integer({ min: 1, max: 60 }))), fc.nat(25));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 80, size: 'max' }), (steps) => {
      const clock = new ManualClock();
      const reactor = new Reactor({ clock });
      const due = new Map();
      let onTime = true;
      const expire = (id) => {
        onTime &&= due.get(id) === clock.now();
        due.delete(id);
      };
      const timers = Array.from({ length: 10 }, (_, id) => reactor.timer({ expired: () => expire(id) }));
      for (const next of [...steps, 100]) {
        if (typeof next === 'number') clock.advance(next);
        else if (next[1] === null) {
          timers[next[0]].cancel();
          due.delete(next[0]);
        } else {
          timers[next[0]].expireIn(next[1]);
          due.set(next[0], clock.now() + next[1]);
        }
        onTime &&= reactor.timerCount === due.size;
      }
      return onTime && due.size === 0;
    }),
    { seed: 3 },
  );
  t.pass();
});

t.test('the system clock wakes the reactor', async (t) => {
  const reactor = new Reactor();
  const start = reactor.now;
  await new Promise((resolve) => reactor.schedule(5, resolve));
  t.ok(reactor.now - start >= 5);
});

t.test('a terminal selectable gets no more events, and is freed once', async (t) => {
  const clock = new ManualClock();
  const events = [];
  const record = (name) => () => events.push(name);
  const selectable = new Reactor({ clock }).selectable({
    onReadable: record('readable'),
    onExpired: record('expired'),
    onFree: record('free'),
  });
  selectable.deadline = 10;
  clock.advance(10);
  t.equal(selectable.deadline, 0);
  selectable.deadline = 20;
  selectable.terminate();
  selectable.terminate();
  selectable.readable();
  selectable.reading = true;
  clock.advance(100);
  t.same([events, selectable.reading, selectable.registered], [['expired', 'free'], false, false]);
});

t.test('stopping releases and then frees, into a collector if there is one', async (t) => {
  const reactor = new Reactor();
  const selectable = reactor.selectable({ onRelease: () => t.fail('the collector has the events') });
  const collector = new Collector();
  selectable.collector = collector;
  selectable.readable();
  selectable.readable();
  reactor.stop();
  t.same([collector.pop().type, collector.pop().type, collector.pop().type], ['readable', 'release', 'free']);
  t.equal(reactor.selectableCount, 0);
});
