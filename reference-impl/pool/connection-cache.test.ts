import assert from 'node:assert/strict';
import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import t from 'tap';
import { SEEDED } from '../buffer/test-support/cuts.js';
import { ManualClock, Reactor } from '../reactor/index.js';
import { ConnectionCache } from './index.js';

const [A, B, C] = ['a', 'b', 'c'].map((host) => ({ host, port: 1 }));

function fakeConnection(endpoint) {
  const listeners = [];
  const close = () => {
    connection.isOpen = false;
    for (const listener of listeners.splice(0)) listener();
  };
  const connection = {
    endpoint,
    isOpen: true,
    onClose: (listener) => listeners.push(listener),
    close,
    terminate: close,
  };
  return connection;
}

function setUp(options) {
  const clock = new ManualClock();
  const reactor = new Reactor({ clock });
  const made = [];
  const connect = async (endpoint) => made[made.push(fakeConnection(endpoint)) - 1];
  return { clock, reactor, made, cache: new ConnectionCache({ connect, reactor, ...options }) };
}

t.test('the most recently used connection is reused, and a lease counts once', async (t) => {
  const { cache } = setUp();
  t.equal(cache.take(A), undefined);
  const [one, two] = await Promise.all([cache.acquire(A), cache.acquire(A)]);
  two.release();
  one.release();
  one.release();
  const again = cache.take({ ...A });
  one.forceClose();
  t.same([one.reused, again.reused, again.connection.isOpen, cache.idle], [false, true, true, 1]);
  t.equal(again.connection, one.connection);
  t.equal(cache.take(B), undefined);
});

t.test('waiters are served in order, across endpoints too', async (t) => {
  const { cache, made } = setUp({ maxTotal: 1 });
  const served = [];
  const holder = await cache.acquire(A);
  const waits = [B, A, A, C].map(async (endpoint, index) => {
    const lease = await cache.acquire(endpoint);
    served.push(index);
    lease.release();
  });
  holder.release();
  await Promise.all(waits);
  t.same(served, [0, 1, 2, 3]);
  t.same(made.map(({ endpoint }) => endpoint.host).join(''), 'abac');
});

t.test('idle connections time out, each in its turn, unless a response is expected', async (t) => {
  const { cache, clock, reactor, made } = setUp({ idleTimeoutMs: 100 });
  const [early, late, expecting] = await Promise.all([A, A, A].map((endpoint) => cache.acquire(endpoint)));
  const open = () => made.map(({ isOpen }) => Number(isOpen)).join('');
  early.release();
  expecting.release(2);
  clock.advance(50);
  late.release();
  clock.advance(50);
  t.equal(open(), '011');
  expecting.responseReceived();
  clock.advance(500);
  t.equal(open(), '001');
  expecting.responseReceived();
  clock.advance(100);
  t.same([open(), cache.size, reactor.timerCount], ['000', 0, 0]);
});

t.test('a fresh connection replaces an idle one at the limit', async (t) => {
  const { cache, made } = setUp({ maxPerEndpoint: 1 });
  (await cache.acquire(A)).release();
  t.notOk((await cache.acquire(A, { fresh: true })).reused);
  t.same([made[0].isOpen, cache.size], [false, 1]);
});

t.test('a detached connection stays open and is no longer counted', async (t) => {
  const { cache } = setUp({ maxTotal: 1 });
  const lease = await cache.acquire(A);
  const waiter = cache.acquire(A);
  lease.detach();
  lease.release();
  t.not((await waiter).connection, lease.connection);
  cache.close({ force: true });
  t.same([lease.connection.isOpen, cache.size], [true, 0]);
});

t.test('a slow or failed connect frees its place', async (t) => {
  const attempts = [];
  const connect = (_endpoint, signal) => new Promise((resolve, reject) => attempts.push({ resolve, reject, signal }));
  const { cache, clock } = setUp({ connect, maxTotal: 1, connectTimeoutMs: 10 });
  const [slow, refused] = [cache.acquire(A), cache.acquire(A)];
  clock.advance(10);
  await t.rejects(slow, { code: 'POOL_TIMEOUT', message: /connectTimeoutMs/ });
  const late = fakeConnection(A);
  attempts[0].resolve(late);
  attempts[1].reject(new Error('refused'));
  await t.rejects(refused, /refused/);
  t.same([attempts[0].signal.aborted, late.isOpen, cache.size], [true, false, 0]);
});

t.test('a wait ends by its limit, its signal or the closing of the cache', async (t) => {
  const { cache, clock, reactor } = setUp({ maxTotal: 1, maxWaiters: 2, waitTimeoutMs: 10 });
  const holder = await cache.acquire(A);
  const abort = new AbortController();
  const ends = [
    t.rejects(cache.acquire(A, { signal: abort.signal }), /left/),
    t.rejects(cache.acquire(B), { code: 'POOL_TIMEOUT' }),
    t.rejects(cache.acquire(A), { code: 'POOL_FULL' }),
  ];
  abort.abort(new Error('left'));
  clock.advance(10);
  ends.push(t.rejects(cache.acquire(A), { code: 'POOL_CLOSED' }));
  cache.close();
  await Promise.all(ends);
  t.ok(holder.connection.isOpen);
  holder.release();
  t.same([holder.connection.isOpen, cache.waiting, reactor.timerCount], [false, 0, 0]);
});

t.test('under any use the limits hold, nobody shares a connection and nobody waits for nothing', async (t) => {
  const kinds = fc.constantFrom(
    'acquire',
    'acquire',
    'fresh',
    'release',
    'force',
    'peerClose',
    'abort',
    'tick',
    'turn',
  );
  const property = fc.asyncProperty(fc.array(fc.tuple(kinds, fc.nat()), { size: 'medium' }), async (steps) => {
    const { cache, clock, reactor, made } = setUp({ maxPerEndpoint: 2, maxTotal: 4, idleTimeoutMs: 30 });
    const [held, aborts, waits] = [[], [], []];
    const acquire = (endpoint, fresh) => {
      const { signal } = aborts[aborts.push(new AbortController()) - 1];
      const hold = (lease) => {
        assert.equal(lease.connection.endpoint, endpoint);
        assert.ok(!held.some(({ connection }) => connection === lease.connection));
        held.push(lease);
      };
      waits.push(
        cache.acquire(endpoint, { signal, fresh }).then(hold, (error) => assert.equal(error.name, 'AbortError')),
      );
    };
    for (const [kind, n] of steps) {
      if (kind === 'acquire' || kind === 'fresh') acquire([A, B, C][n % 3], kind === 'fresh');
      if (kind === 'release') held.splice(n % held.length, 1)[0]?.release();
      if (kind === 'force') held.splice(n % held.length, 1)[0]?.forceClose();
      if (kind === 'peerClose') made[n % made.length]?.close();
      if (kind === 'abort') aborts[n % aborts.length]?.abort();
      if (kind === 'tick') clock.advance(20);
      if (kind === 'turn') await turn();
      const open = made.filter(({ isOpen }) => isOpen);
      assert.ok(open.length <= 4 && [A, B, C].every((to) => open.filter((c) => c.endpoint === to).length <= 2));
    }
    for (await turn(); held.length > 0; await turn()) held.pop().release();
    assert.equal(cache.waiting, 0);
    await Promise.all(waits);
    clock.advance(30);
    assert.deepEqual([cache.size, reactor.timerCount, made.some(({ isOpen }) => isOpen)], [0, 0, false]);
  });
  await t.resolves(fc.assert(property, { ...SEEDED, numRuns: 300 }));
});
