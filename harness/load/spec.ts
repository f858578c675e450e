import type { Traffic } from './workload.js';

export const ENGINES = ['wire', 'autocannon'] as const;
export type EngineName = (typeof ENGINES)[number];

export const LIMITS = {
  connections: 100_000,
  pipelining: 1024,
  rate: 100_000_000,
  /** A day. */
  durationMs: 86_400_000,
  timeoutMs: 1_800_000,
  workers: 256,
  rounds: 1000,
  agents: 1000,
  requests: 10_000,
  bodyBytes: 64 * 2 ** 20,
} as const;

export interface Endpoint {
  readonly host: string;
  readonly port: number;
  /** Where to connect, when the host has been resolved already. */
  readonly address?: string;
  readonly tls?: { readonly insecure?: boolean; readonly ca?: string };
}

/** One round of load, as plain data that can be sent to another process or machine. */
export interface LoadSpec {
  readonly engine: EngineName;
  readonly endpoint: Endpoint;
  readonly traffic: Traffic;
  readonly connections: number;
  /** An open loop adds connections up to this many while requests wait for one. */
  readonly maxConnections: number;
  readonly idleConnections: number;
  readonly pipelining: number;
  /** Requests a second. Absent for a closed loop. */
  readonly rate?: number;
  /** Shifts every planned start by this fraction of the gap between two, so that shares interleave. */
  readonly phase: number;
  readonly warmupMs: number;
  readonly durationMs: number;
  readonly timeoutMs: number;
  /** Nothing else of the run shares a generator's core. */
  readonly ownCore?: boolean;
  /** Ends a closed loop after this many requests. */
  readonly requestLimit?: number;
}

/** Shares whose planned starts, taken together, are exactly those of the whole. */
export function divideSpec(spec: LoadSpec, parts: number): LoadSpec[] {
  return Array.from({ length: parts }, (_, part) => {
    const share = (total: number): number => Math.floor(total / parts) + (part < total % parts ? 1 : 0);
    return {
      ...spec,
      connections: share(spec.connections),
      maxConnections: share(spec.maxConnections),
      idleConnections: share(spec.idleConnections),
      rate: spec.rate === undefined ? undefined : spec.rate / parts,
      requestLimit: spec.requestLimit === undefined ? undefined : share(spec.requestLimit),
      phase: (spec.phase + part) / parts,
    };
  });
}

/** The value of the Host field. */
export function authorityOf({ host, port, tls }: Endpoint): string {
  const name = host.includes(':') ? `[${host}]` : host;
  return port === (tls ? 443 : 80) ? name : `${name}:${port}`;
}
