// Each endpoint has a stack of free connections and a queue of waiters. Taking and releasing touch only that stack:
// one timer, set for the oldest idle connection, serves the whole cache.
import { defaultReactor, type Reactor, type Timer } from '../reactor/index.js';
import { type AcquireOptions, type CacheLimits, type ConnectionCacheOptions, cacheLimits } from './cache-options.js';
import { PoolClosedError, PoolFullError, PoolTimeoutError } from './errors.js';
import { type Cacheable, type Entry, Lease, type Lender } from './lease.js';
import { Waiter } from './waiter.js';

interface Bucket<Endpoint, Held extends Cacheable> {
  readonly key: string;
  readonly endpoint: Endpoint;
  /** The most recently used is last. */
  readonly free: Entry<Held>[];
  readonly waiters: Set<Waiter<Held>>;
  /** Open and opening. */
  size: number;
}

/**
 * Keeps connections for reuse, within limits. A connection that closes leaves the cache by itself.
 *
 * @example
 * const cache = new ConnectionCache({ connect: (to: SocketAddress) => connectTcp(chain, to) });
 * const lease = cache.take(origin) ?? (await cache.acquire(origin));
 * await lease.connection.write('ping');
 * lease.release();
 */
export class ConnectionCache<Endpoint extends object, Held extends Cacheable> {
  readonly #options: ConnectionCacheOptions<Endpoint, Held>;
  readonly #limits: CacheLimits;
  readonly #reactor: Reactor;
  readonly #idleTimer: Timer;
  readonly #keys = new WeakMap<Endpoint, string>();
  readonly #buckets = new Map<string, Bucket<Endpoint, Held>>();
  readonly #entries = new Set<Entry<Held>>();
  readonly #connecting = new Set<AbortController>();
  /** The buckets that have waiters. */
  readonly #wanted = new Set<Bucket<Endpoint, Held>>();
  #waiting = 0;
  #tickets = 0;
  #serving = false;
  #closed = false;

  constructor(options: ConnectionCacheOptions<Endpoint, Held>) {
    this.#options = options;
    this.#limits = cacheLimits(options);
    this.#reactor = options.reactor ?? defaultReactor;
    this.#idleTimer = this.#reactor.timer({ expired: () => this.#closeIdle() });
  }

  /** Connections, open and opening. */
  get size(): number {
    return this.#entries.size + this.#connecting.size;
  }

  /** Connections that are neither leased nor expecting a response. */
  get idle(): number {
    return [...this.#entries].filter(isIdle).length;
  }

  get waiting(): number {
    return this.#waiting;
  }

  /** The most recently used free connection, if there is one. */
  take(endpoint: Endpoint): Lease<Held> | undefined {
    const bucket = this.#buckets.get(this.#keyOf(endpoint));
    return bucket === undefined || bucket.waiters.size > 0 || this.#closed ? undefined : this.#takeFrom(bucket);
  }

  /** A free connection, else a new one, else the next to come free. Callers are served in order. */
  async acquire(endpoint: Endpoint, { signal, fresh = false }: AcquireOptions = {}): Promise<Lease<Held>> {
    signal?.throwIfAborted();
    if (this.#closed) throw new PoolClosedError();
    const lease = fresh ? undefined : this.take(endpoint);
    if (lease !== undefined) return lease;
    const key = this.#keyOf(endpoint);
    const bucket = this.#buckets.get(key) ?? { key, endpoint, free: [], waiters: new Set(), size: 0 };
    const waiter = new Waiter<Held>(this.#tickets++, fresh, signal, () => {
      this.#leaveQueue(bucket, waiter);
      // One that insisted on a new connection may have kept those behind it from a free one.
      if (fresh && !this.#closed) this.#serve();
    });
    this.#buckets.set(key, bucket);
    this.#wanted.add(bucket);
    this.#waiting++;
    bucket.waiters.add(waiter);
    this.#serve();
    if (bucket.waiters.has(waiter)) {
      const { maxWaiters, waitTimeoutMs } = this.#limits;
      if (this.#waiting > maxWaiters) waiter.reject(new PoolFullError('maxWaiters', maxWaiters));
      else waiter.giveUpIn(this.#reactor, waitTimeoutMs);
    }
    return waiter.lease;
  }

  /** Rejects all waiters and closes the idle connections. Others close when they are done, or now with `force`. */
  close({ force = false }: { force?: boolean } = {}): void {
    this.#closed = true;
    for (const { waiters } of this.#wanted) for (const waiter of waiters) waiter.reject(new PoolClosedError());
    for (const attempt of this.#connecting) attempt.abort(new PoolClosedError());
    for (const entry of this.#entries) {
      if (isIdle(entry)) this.#evict(entry);
      else if (force) entry.connection.terminate(new PoolClosedError());
    }
  }

  readonly #lender: Lender<Held> = {
    release: (entry) => {
      if (!entry.connection.isOpen) return this.#forget(entry);
      this.#buckets.get(entry.key)?.free.push(entry);
      this.#lender.answered(entry);
    },
    answered: (entry) => {
      if (isIdle(entry) && this.#entries.has(entry)) {
        if (this.#closed) return this.#evict(entry);
        entry.idleSince = this.#reactor.now;
        if (!this.#idleTimer.active) this.#idleTimer.expireAt(entry.idleSince + this.#limits.idleTimeoutMs);
      }
      this.#serve();
    },
    forget: (entry) => this.#forget(entry),
  };

  #keyOf(endpoint: Endpoint): string {
    let key = this.#keys.get(endpoint);
    if (key === undefined) {
      key = this.#options.keyOf?.(endpoint) ?? JSON.stringify(endpoint);
      this.#keys.set(endpoint, key);
    }
    return key;
  }

  #takeFrom(bucket: Bucket<Endpoint, Held>): Lease<Held> | undefined {
    for (let entry = bucket.free.pop(); entry !== undefined; entry = bucket.free.pop()) {
      if (entry.connection.isOpen) return new Lease(entry, this.#lender);
      this.#forget(entry);
    }
    return undefined;
  }

  /** Serves the longest waiter that can be served, again and again. */
  #serve(): void {
    if (this.#waiting === 0 || this.#serving) return;
    this.#serving = true;
    try {
      while ([...this.#wanted].sort((a, b) => first(a).ticket - first(b).ticket).some((b) => this.#serveFirst(b)));
    } finally {
      this.#serving = false;
    }
  }

  #serveFirst(bucket: Bucket<Endpoint, Held>): boolean {
    const waiter = first(bucket);
    const lease = waiter.fresh ? undefined : this.#takeFrom(bucket);
    if (lease !== undefined) return waiter.resolve(lease);
    const endpointFull = bucket.size >= this.#limits.maxPerEndpoint;
    if (endpointFull || this.size >= this.#limits.maxTotal) {
      const victim = longestIdle(endpointFull ? bucket.free : this.#entries);
      if (victim !== undefined) this.#evict(victim);
      return victim !== undefined;
    }
    bucket.size++;
    this.#leaveQueue(bucket, waiter);
    void this.#connect(bucket, waiter);
    return true;
  }

  async #connect(bucket: Bucket<Endpoint, Held>, waiter: Waiter<Held>): Promise<void> {
    const { connectTimeoutMs } = this.#limits;
    const attempt = new AbortController();
    const timer = this.#reactor.schedule(connectTimeoutMs, () =>
      attempt.abort(new PoolTimeoutError('Connecting', 'connectTimeoutMs', connectTimeoutMs)),
    );
    const finish = (): boolean => {
      timer.cancel();
      return this.#connecting.delete(attempt);
    };
    const fail = (error: unknown): void => {
      if (!finish()) return;
      waiter.reject(error);
      this.#vacate(bucket);
    };
    this.#connecting.add(attempt);
    attempt.signal.addEventListener('abort', () => fail(attempt.signal.reason));
    const connection = await (async () => this.#options.connect(bucket.endpoint, attempt.signal))().catch(fail);
    if (connection === undefined) return;
    if (!finish()) return connection.terminate();
    const entry = { connection, key: bucket.key, lease: undefined, expectedResponses: 0, idleSince: 0, used: false };
    const lease = new Lease(entry, this.#lender);
    this.#entries.add(entry);
    connection.onClose(() => this.#forget(entry));
    if (!waiter.resolve(lease)) lease.release();
  }

  #leaveQueue(bucket: Bucket<Endpoint, Held>, waiter: Waiter<Held>): void {
    if (!bucket.waiters.delete(waiter)) return;
    waiter.stopTimer();
    this.#waiting--;
    if (bucket.waiters.size > 0) return;
    this.#wanted.delete(bucket);
    if (bucket.size === 0) this.#buckets.delete(bucket.key);
  }

  #closeIdle(): void {
    const { idleTimeoutMs } = this.#limits;
    const { now } = this.#reactor;
    for (const entry of this.#entries) if (isIdle(entry) && entry.idleSince + idleTimeoutMs <= now) this.#evict(entry);
    this.#idleTimer.expireAt((longestIdle(this.#entries)?.idleSince ?? Infinity) + idleTimeoutMs);
  }

  #evict(entry: Entry<Held>): void {
    entry.connection.close();
    this.#forget(entry);
  }

  #forget(entry: Entry<Held>): void {
    if (!this.#entries.delete(entry)) return;
    const bucket = this.#buckets.get(entry.key) as Bucket<Endpoint, Held>;
    if (bucket.free.includes(entry)) bucket.free.splice(bucket.free.indexOf(entry), 1);
    if (this.#entries.size === 0) this.#idleTimer.cancel();
    this.#vacate(bucket);
  }

  #vacate(bucket: Bucket<Endpoint, Held>): void {
    if (--bucket.size === 0 && bucket.waiters.size === 0) this.#buckets.delete(bucket.key);
    this.#serve();
  }
}

function isIdle(entry: Entry<unknown>): boolean {
  return entry.lease === undefined && entry.expectedResponses === 0;
}

function longestIdle<Held>(entries: Iterable<Entry<Held>>): Entry<Held> | undefined {
  let oldest: Entry<Held> | undefined;
  for (const entry of entries) if (isIdle(entry) && entry.idleSince < (oldest?.idleSince ?? Infinity)) oldest = entry;
  return oldest;
}

function first<Held extends Cacheable>({ waiters }: Bucket<unknown, Held>): Waiter<Held> {
  return waiters.values().next().value as Waiter<Held>;
}
