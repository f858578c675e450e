import { isIP } from 'node:net';
import { unescape as percentDecode } from 'node:querystring';
import type { Redis, RedisOptions } from 'ioredis';
import { messageOf, WireproofError } from '../../../common/errors.js';
import { rememberSecret } from '../../../common/redact.js';

const ANSWER_LIMIT_MS = 10_000;
const CLOCK_SAMPLES = 5;

export interface RedisAddress {
  /** Fit to show: it has no credentials. */
  readonly name: string;
  readonly options: RedisOptions;
}

export type BullMq = typeof import('bullmq');

export function parseRedisUrl(text: string, ca?: string): RedisAddress {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (
    !url ||
    !/^rediss?:$/.test(url.protocol) ||
    url.hostname === '' ||
    !/^\/?\d*$/.test(url.pathname) ||
    url.search ||
    url.hash
  ) {
    // The text is not repeated: where it cannot be parsed, its password cannot be found.
    rememberSecret(text);
    const remedy =
      'Write it like redis://127.0.0.1:6379 or rediss://:password@host:6380/0, and percent-encode the password.';
    throw new WireproofError('REDIS_URL', 'The Redis URL is not valid.', remedy);
  }
  const secure = url.protocol === 'rediss:';
  if (ca !== undefined && !secure) {
    throw new WireproofError('USAGE', '--redis-ca is for TLS, and the Redis URL has none.', 'Begin it with rediss://.');
  }
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const password = percentDecode(url.password);
  rememberSecret(password);
  rememberSecret(url.password);
  const options = {
    host,
    port: Number(url.port || 6379),
    db: Number(url.pathname.slice(1)),
    username: percentDecode(url.username) || undefined,
    password: password || undefined,
    tls: secure ? { ca, servername: isIP(host) ? undefined : host } : undefined,
  };
  return { name: `${url.protocol}//${url.host}`, options };
}

export async function loadLibraries(): Promise<{ bullmq: BullMq; Client: typeof Redis }> {
  try {
    const [bullmq, { Redis: Client }] = await Promise.all([import('bullmq'), import('ioredis')]);
    return { bullmq, Client };
  } catch (error) {
    if (!/MODULE_NOT_FOUND/.test((error as NodeJS.ErrnoException).code ?? '')) throw error;
    const cause = 'Load from several machines needs the packages bullmq and ioredis, which are not installed.';
    throw new WireproofError('PEER_MISSING', cause, 'Install them beside wireproof: npm install bullmq ioredis');
  }
}

function remedyFor(reason: string): string {
  if (/WRONGPASS|NOAUTH|AUTH/.test(reason)) return 'Give its password in the URL, as in redis://:password@host.';
  if (/certificate/i.test(reason)) return 'Give the certificate to trust with --redis-ca FILE.';
  return 'Start Redis or correct the URL. One with TLS needs rediss://.';
}

/** A connection that is never made again once lost: its loss ends the round. */
export async function connectRedis({ name, options }: RedisAddress): Promise<Redis> {
  const { Client } = await loadLibraries();
  const limits = { connectTimeout: ANSWER_LIMIT_MS, commandTimeout: ANSWER_LIMIT_MS, disconnectTimeout: 100 };
  const client = new Client({ ...options, ...limits, lazyConnect: true, retryStrategy: () => null });
  let firstError: unknown;
  client.on('error', (error) => {
    firstError ??= error;
  });
  try {
    await client.connect();
    await client.ping();
    if (firstError) throw firstError;
    return client;
  } catch (error) {
    client.disconnect();
    const reason = messageOf(firstError ?? error) || 'the connection was refused';
    throw new WireproofError('REDIS_UNREACHABLE', `Cannot use Redis at ${name}: ${reason}`, remedyFor(reason));
  }
}

/** Added to `performance.now()`, this gives Redis's time: the one clock that all sides go by. */
export async function redisClockOffset(client: Redis): Promise<number> {
  let best = { trip: Number.POSITIVE_INFINITY, offset: 0 };
  for (let i = 0; i < CLOCK_SAMPLES; i++) {
    const asked = performance.now();
    const [seconds, micros] = await client.time();
    const trip = performance.now() - asked;
    // The reading was taken within the round trip, so the shortest one errs the least.
    if (trip < best.trip) best = { trip, offset: Number(seconds) * 1000 + Number(micros) / 1000 - (asked + trip / 2) };
  }
  return best.offset;
}
