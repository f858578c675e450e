import { type Cacheable, ConnectionCache, type ConnectionCacheOptions, type Lease } from 'wireproof/reference';
import { type Fault, patch, patched } from './fault.js';

type Cache = ConnectionCache<object, Cacheable>;
type Options = ConnectionCacheOptions<object, Cacheable>;
type Loan = Lease<Cacheable>;

function cache(name: string, members: (sound: Cache) => Partial<Cache>): Fault {
  return {
    caughtBy: `cache/${name}`,
    exports: { ConnectionCache: patched(ConnectionCache<object, Cacheable>, members) },
  };
}

function lease(name: string, members: (sound: Loan) => Partial<Loan>): Fault {
  return cache(name, (sound) => ({ acquire: async (...args) => patch(await sound.acquire(...args), members) }));
}

function options(name: string, overrides: (given: Options) => Partial<Options>): Fault {
  class Misconfigured extends ConnectionCache<object, Cacheable> {
    constructor(given: Options) {
      super({ ...given, ...overrides(given) });
    }
  }
  return { caughtBy: `cache/${name}`, exports: { ConnectionCache: Misconfigured } };
}

export const cacheFaults: Record<string, Fault> = {
  'never-says-reused': lease('reuse', () => ({ reused: false })),
  'one-key-for-all': options('by-endpoint', () => ({ keyOf: () => '' })),
  'oldest-first': cache('most-recent-first', (sound) => ({
    take(endpoint) {
      const free: Loan[] = [];
      for (let next = sound.take(endpoint); next; next = sound.take(endpoint)) free.unshift(next);
      for (const newer of free.slice(1)) newer.release();
      return free[0];
    },
  })),
  'endpoint-limit-is-total': options('endpoint-limit', (given) => ({ maxTotal: given.maxPerEndpoint })),
  'no-total-limit': options('total-limit', () => ({ maxTotal: Infinity })),
  'newest-waiter-first': cache('waiters-in-order', (sound) => {
    const stack: ((loan: Loan) => void)[] = [];
    return {
      acquire(endpoint) {
        void sound.acquire(endpoint).then((loan) => stack.pop()?.(loan));
        return new Promise((resolve) => stack.push(resolve));
      },
    };
  }),
  'idles-for-ever': options('idle-timeout', () => ({ idleTimeoutMs: Infinity })),
  'connects-for-ever': options('connect-timeout', () => ({ connectTimeoutMs: Infinity })),
  'expects-one-response-at-most': lease('expected-responses', (sound) => ({
    release: (count = 0) => sound.release(Math.min(count, 1)),
  })),
  'force-close-releases': lease('force-close', (sound) => ({ forceClose: () => sound.release() })),
  'deaf-to-closes': cache('closed-while-idle', (sound) => {
    let last: Loan | undefined;
    return {
      async acquire(endpoint) {
        if (last?.connection.isOpen !== false) last = await sound.acquire(endpoint);
        return last;
      },
    };
  }),
};
