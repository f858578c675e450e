import type { Duplex } from 'node:stream';

export const address = { port: Number(process.env.PORT), host: '127.0.0.1' };
export const listening = { ...address, backlog: 4096 };

const upstreamUrl = new URL(`tcp://${process.env.UPSTREAM ?? 'unset'}`);
export const upstream = { host: upstreamUrl.hostname, port: Number(upstreamUrl.port) };

/** For `pipeline`, which has already destroyed the streams when it reports an error. */
export function ignore(): void {}

export function pairs(rawHeaders: readonly string[]): [string, string][] {
  return rawHeaders.flatMap((name, i): [string, string][] => (i % 2 === 0 ? [[name, rawHeaders[i + 1] ?? '']] : []));
}

export function join(one: Duplex, other: Duplex): void {
  one.on('error', () => other.destroy()).pipe(other);
  other.on('error', () => one.destroy()).pipe(one);
}
