import type * as Reference from 'wireproof/reference';

export type Framework = typeof Reference;

export interface Fault {
  /** The case that must catch it, without the suite's name. */
  readonly caughtBy: string;
  /** The exports that it replaces. */
  readonly exports: Partial<Record<keyof Framework, unknown>>;
}

/**
 * Replaces members of one object. They reach the sound ones through `sound`, which is the object as it was.
 * Prototypes are left alone, since the reference may be under test in the same process.
 */
export function patch<T extends object>(target: T, members: (sound: T) => Partial<T>): T {
  const prototype: object = Object.getPrototypeOf(target);
  const sound = new Proxy(target, {
    get(_, name) {
      const value: unknown = Reflect.get(name in prototype ? prototype : target, name, target);
      return typeof value === 'function' ? value.bind(target) : value;
    },
    set: (_, name, value) => Reflect.set(prototype, name, value, target),
  });
  return Object.defineProperties(target, Object.getOwnPropertyDescriptors(members(sound)));
}

/** A class whose instances are patched as they are made. */
export function patched<Args extends unknown[], T extends object>(
  Sound: new (...args: Args) => T,
  members: (sound: T) => Partial<T>,
): new (
  ...args: Args
) => T {
  return new Proxy(Sound, { construct: (_, args) => patch(new Sound(...(args as Args)), members) });
}
