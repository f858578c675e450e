import { needsUpstream, type Role, type Target } from '../targets/target.js';
import { Instance, type Settings } from './instance.js';

/** More at once would only slow each other's start. */
const PARALLEL_STARTS = 2;

/**
 * A target's processes. Cases for a server share one. A proxy pools its upstream connections, so each case
 * there has a process and an upstream port to itself for as long as it runs.
 */
export class Pool {
  readonly #target: Target;
  readonly #settings: Settings;
  readonly #shared = new Map<Role, Promise<Instance>>();
  readonly #idle = new Map<Role, Instance[]>();
  readonly #all = new Map<Instance, Role>();
  readonly #startQueues: Promise<unknown>[] = Array.from({ length: PARALLEL_STARTS }, () => Promise.resolve());
  #starts = 0;

  constructor(target: Target, settings: Settings) {
    this.#target = target;
    this.#settings = settings;
  }

  /** Lends a process to `use`. One that is lent `alone` is fresh, and is stopped afterwards. */
  async borrow<T>(role: Role, alone: boolean, use: (instance: Instance) => Promise<T>): Promise<T> {
    const instance = await this.#acquire(role, alone);
    instance.users++;
    instance.served++;
    try {
      return await use(instance);
    } finally {
      instance.users--;
      if (alone) instance.reusable = false;
      if (!instance.reusable && instance.users === 0) await this.#stop(instance);
      else if (instance.upstream) this.#idle.set(role, [...(this.#idle.get(role) ?? []), instance]);
    }
  }

  /** Stops the processes that are kept for a role's next case. */
  async retire(role: Role): Promise<void> {
    const kept = [...(this.#idle.get(role) ?? []), await this.#shared.get(role)?.catch(() => undefined)];
    await Promise.all(kept.map((instance) => instance?.users === 0 && this.#stop(instance)));
  }

  async close(): Promise<void> {
    await Promise.all(this.#startQueues);
    await Promise.all([...this.#all.keys()].map((instance) => this.#stop(instance)));
  }

  async #acquire(role: Role, alone: boolean): Promise<Instance> {
    if (alone) return this.#start(role);
    if (needsUpstream(role)) return this.#takeIdle(role) ?? this.#start(role, () => this.#takeIdle(role));
    const current = this.#shared.get(role);
    const instance = current && (await current);
    if (instance?.reusable) return instance;
    if (this.#shared.get(role) === current) this.#shared.set(role, this.#start(role));
    return this.#shared.get(role) as Promise<Instance>;
  }

  #takeIdle(role: Role): Instance | undefined {
    const idle = this.#idle.get(role)?.filter((instance) => instance.reusable) ?? [];
    this.#idle.set(role, idle);
    return idle.pop();
  }

  /** `freed` may find a process that another case gave back while this one waited for its turn. */
  #start(role: Role, freed?: () => Instance | undefined): Promise<Instance> {
    const queue = this.#starts++ % PARALLEL_STARTS;
    const started = Promise.resolve(this.#startQueues[queue]).then(async () => {
      this.#settings.signal.throwIfAborted();
      const instance = freed?.() ?? (await Instance.start(this.#target, role, this.#settings));
      this.#all.set(instance, role);
      return instance;
    });
    this.#startQueues[queue] = started.catch(() => {});
    return started;
  }

  async #stop(instance: Instance): Promise<void> {
    if (this.#all.delete(instance)) await instance.stop();
  }
}
