// A port that the system picks (`listen(0)`) can go to any outgoing connection before the target binds it. These
// come from below the range that systems use for that. Each is claimed against other starts, in this process or
// another, by holding a UDP port that is paired with it, which the system frees however the holder ends.
import { randomInt } from 'node:crypto';
import { createSocket, type Socket } from 'node:dgram';
import { createServer } from 'node:net';
import { WireproofError } from '../../common/errors.js';

export const LOOPBACK = '127.0.0.1';
const FIRST_PORT = 22_000;
const PORT_COUNT = 10_000;
const ATTEMPTS = 200;

export interface PortClaim {
  readonly port: number;
  release(): void;
}

export async function claimPort(pick = (): number => FIRST_PORT + randomInt(PORT_COUNT)): Promise<PortClaim> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const port = pick();
    const claim = await bindUdp(port - PORT_COUNT);
    if (claim && (await isFree(port))) return { port, release: () => void claim.close() };
    claim?.close();
  }
  throw new WireproofError(
    'NO_FREE_PORT',
    `Found no free port on ${LOOPBACK} between ${FIRST_PORT} and ${FIRST_PORT + PORT_COUNT} in ${ATTEMPTS} tries.`,
    'Check that the loopback interface is up, and that this process may open more sockets (ulimit -n).',
  );
}

async function isFree(port: number): Promise<boolean> {
  const udp = await bindUdp(port);
  if (!udp) return false;
  await new Promise<void>((resolve) => udp.close(resolve));
  return new Promise((resolve) => {
    const server = createServer((socket) => socket.destroy()).once('error', () => resolve(false));
    server.listen({ port, host: LOOPBACK, exclusive: true }, () => server.close(() => resolve(true)));
  });
}

function bindUdp(port: number): Promise<Socket | undefined> {
  return new Promise((resolve) => {
    const socket = createSocket('udp4').once('error', () => socket.close(() => resolve(undefined)));
    socket.bind({ port, address: LOOPBACK, exclusive: true }, () => resolve(socket.unref()));
  });
}
