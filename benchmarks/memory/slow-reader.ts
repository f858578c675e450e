// What a reader that is slow, or stops, adds to the reference's peak memory. Linux only. About 40 s.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { loadTarget, type Role, type RunningTarget } from '../../harness/targets/api.js';
import { flags, judge, printTable } from '../load/support.js';

const MiB = 1024 * 1024;
const { mebibytes, rate } = flags({ mebibytes: 1024, rate: 64 });
const PATTERN = Buffer.from(Array.from({ length: 251 * 1024 }, (_, index) => index % 251));
const reference = await loadTarget('reference');

async function request(server: RunningTarget, bytes: number): Promise<Socket> {
  const socket = connect(server.port, server.host);
  await once(socket, 'connect');
  socket.write(`GET /bytes/${bytes} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n`);
  return socket;
}

/** Reads at `rate` MiB a second, and compares every byte. */
async function readSlowly(socket: Socket, bytes: number): Promise<void> {
  const began = performance.now();
  let received = -1;
  for await (const read of socket as AsyncIterable<Buffer>) {
    const piece = received < 0 ? read.subarray(read.indexOf('\r\n\r\n') + 4) : read;
    received = Math.max(received, 0);
    if (!piece.equals(PATTERN.subarray(received % 251, (received % 251) + piece.length)))
      throw new Error(`A wrong byte after ${received}.`);
    received += piece.length;
    const ahead = (1000 * received) / (rate * MiB) - (performance.now() - began);
    if (ahead > 5) await sleep(ahead);
  }
  if (received !== bytes) throw new Error(`${received} of ${bytes} bytes arrived.`);
}

async function addedMiB(
  role: Role,
  upstream: RunningTarget | undefined,
  read: (server: RunningTarget) => Promise<void>,
): Promise<number> {
  const server = await reference.start(role, { upstream });
  const memory = (): number => server.usage()?.memoryBytes ?? Number.NaN;
  const samples = [memory()];
  const sampler = setInterval(() => samples.push(memory()), 50);
  try {
    await read(server);
    return (Math.max(...samples) - (samples[0] as number)) / MiB;
  } finally {
    clearInterval(sampler);
    await server.stop();
  }
}

const stall = async (server: RunningTarget): Promise<void> => {
  const socket = await request(server, 512 * MiB);
  await sleep(3000);
  socket.destroy();
};
const download = async (server: RunningTarget): Promise<void> =>
  readSlowly(await request(server, mebibytes * MiB), mebibytes * MiB);

const origin = await reference.start('http');
const rows: [string, number][] = [
  ['http: a client stops reading 512 MiB', await addedMiB('http', undefined, stall)],
  [`proxy: ${mebibytes} MiB to a reader of ${rate} MiB/s`, await addedMiB('proxy', origin, download)],
  ['tunnel: the same', await addedMiB('tunnel', origin, download)],
];
await origin.stop();
printTable(['Role', 'Peak memory added, MiB'], rows);
judge(
  'each adds under 64 MiB',
  rows.every(([, added]) => added < 64),
);
