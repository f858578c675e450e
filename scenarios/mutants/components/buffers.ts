import { type ByteBuffer, CompositeBuffer, HeapBuffer, PooledMemoryManager } from 'wireproof/reference';
import { type Fault, patch, patched } from './fault.js';

function heap(name: string, members: (sound: HeapBuffer) => Partial<HeapBuffer>): Fault {
  const factories = (['wrap', 'from', 'borrow'] as const).map((factory) => [
    factory,
    (...args: unknown[]) => patch<HeapBuffer>(Reflect.apply(HeapBuffer[factory], HeapBuffer, args), members),
  ]);
  return { caughtBy: `buffer/${name}`, exports: { HeapBuffer: Object.fromEntries(factories) } };
}

function composite(name: string, members: (sound: CompositeBuffer) => Partial<CompositeBuffer>): Fault {
  return { caughtBy: `composite/${name}`, exports: { CompositeBuffer: patched(CompositeBuffer, members) } };
}

function pool(name: string, Pool: unknown): Fault {
  return { caughtBy: `memory/${name}`, exports: { PooledMemoryManager: Pool } };
}

const copyOf = (buffer: ByteBuffer): HeapBuffer => HeapBuffer.wrap(Buffer.from(buffer.toBytes()));

export const bufferFaults: Record<string, Fault> = {
  'flip-keeps-limit': heap('flip', (sound) => ({ flip: () => sound.rewind() })),
  'limit-is-clamped': heap('limit', (sound) => ({
    get limit() {
      return sound.limit;
    },
    set limit(limit) {
      sound.limit = Math.min(limit, sound.capacity);
    },
  })),
  'rewind-keeps-a-mark': heap('mark', (sound) => ({ rewind: () => sound.rewind().mark() })),
  'absolute-read-moves': heap('absolute', (sound) => ({
    getUint16: (index = sound.position) => sound.rewind().skip(index).getUint16(),
  })),
  'floats-ignore-order': heap('byte-order', (sound) => ({
    putFloat32(value) {
      const bytes = Buffer.alloc(4);
      bytes.writeFloatBE(value);
      return sound.put(bytes);
    },
  })),
  'unsigned-is-signed': heap('sign', (sound) => ({ getUint32: (index) => sound.getInt32(index) })),
  'long-through-double': heap('64-bit', (sound) => ({ getBigInt64: (at) => BigInt(Number(sound.getBigInt64(at))) })),
  'short-read': heap('underflow', (sound) => ({ getBytes: (n = 0) => sound.getBytes(Math.min(n, sound.remaining)) })),
  'partial-write': heap('overflow', (sound) => ({
    put: (bytes) => sound.put((bytes as Buffer).subarray(0, sound.remaining), sound.position).put(bytes),
  })),
  'slice-copies': heap('slice', (sound) => ({ slice: () => copyOf(sound.slice()) })),
  'duplicate-rewinds': heap('duplicate', (sound) => ({ duplicate: () => sound.duplicate().rewind() })),
  'slice-of-read-only-is-writable': heap('read-only', (sound) => ({
    asReadOnly: () => patch(sound.asReadOnly(), () => ({ slice: () => sound.slice() })),
  })),
  'split-tail-is-cleared': heap('split', (sound) => ({ split: (index) => sound.split(index).clear() })),
  'compact-rewinds': heap('compact', (sound) => ({ compact: () => sound.compact().rewind() })),
  'trim-does-not-flip': heap('trim-and-shrink', (sound) => ({ trim: () => sound.shrink() })),
  'compare-ignores-position': heap('compare', (sound) => ({
    compare: (other) => sound.duplicate().rewind().compare(other),
  })),
  'retain-does-not-copy': heap('retain', (sound) => ({ retain: () => sound.slice() })),
  'dispose-does-nothing': heap('use-after-dispose', () => ({ dispose: () => {} })),

  'read-stays-in-first-part': composite('straddle', (sound) => ({
    getUint32: (index = 0) => Buffer.concat(sound.toByteArrays(index).slice(0, 1), 4).readUInt32BE(),
  })),
  'append-copies': composite('append', (sound) => ({ append: (buffer) => sound.append(copyOf(buffer)) })),
  'prepend-revives-read-bytes': composite('prepend', (sound) => ({
    prepend: (header) => sound.rewind().prepend(header),
  })),
  'replace-keeps-limit': composite('replace', (sound) => ({
    replace(part, replacement) {
      const { limit } = sound;
      const found = sound.replace(part, replacement);
      sound.limit = limit;
      return found;
    },
  })),
  'bulk-ignores-position': composite('bulk', (sound) => ({ bulk: (visit) => sound.bulk(visit, 0) })),
  'parts-are-forgotten': composite('dispose', (sound) => ({ dispose: () => void sound.removeAll() })),

  'views-are-not-counted': pool(
    'live-view',
    patched(PooledMemoryManager, (memory) => ({
      allocate: (size) =>
        patch(memory.allocate(size), (buffer) => ({ slice: () => HeapBuffer.wrap(buffer.toBytes()) })),
    })),
  ),
  'pool-is-unbounded': pool('bounded', PooledMemoryManager.bind(null, {})),
  'leaks-go-unreported': pool(
    'leak',
    patched(PooledMemoryManager, () => ({ assertNoLeaks: () => {} })),
  ),
};
