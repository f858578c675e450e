// One plain exchange with a target, before its first case and after each. It shows that the process is alive and
// warm. Through a proxy it also shows that whatever the last case set in motion has reached the upstream and
// been turned away, so none of it can land in the next case.
import { randomUUID } from 'node:crypto';
import type { Role } from '../targets/target.js';
import { get, request, response } from '../wire/builders.js';
import { Client, type Endpoint } from '../wire/client.js';
import { DatagramClient } from '../wire/datagram-client.js';
import { CaseFailure } from '../wire/failure.js';
import { Scope } from '../wire/scope.js';
import type { UpstreamPort } from '../wire/upstream-port.js';

const OPENINGS: Partial<Record<Role, string>> = {
  http: get('/', { Connection: 'close' }),
  https: get('/', { Connection: 'close' }),
  echo: 'x',
  packet: `\x12\x34\x56\x78${'\0'.repeat(13)}\x01x`,
  amqp: 'AMQP\0\x01\0\0',
};

async function crossRelay(client: Client, role: Role, port: UpstreamPort): Promise<boolean> {
  const token = randomUUID();
  let arrived = false;
  port.onConnection = (socket) => {
    let text = '';
    socket.on('data', (bytes) => {
      if (socket.writableEnded) return;
      text += bytes.toString('latin1');
      if (!text.includes('\r\n\r\n')) return;
      if (!text.includes(token)) return void socket.destroy();
      arrived = true;
      socket.end((response(200, '', { Connection: 'close' }) as string[]).join(''));
    });
  };
  if (role === 'connect') {
    const authority = `${port.address.host}:${port.address.port}`;
    await client.send(request('CONNECT', authority, { Host: authority }));
    await client.expectResponse();
  }
  await client.send(get(`/${token}`));
  await client.readSome();
  return arrived;
}

export async function passesFence(
  role: Role,
  endpoint: Endpoint,
  port: UpstreamPort | undefined,
  timeoutMs: number,
): Promise<boolean> {
  await port?.hangUp();
  const scope = new Scope(timeoutMs);
  try {
    if (role === 'udp-echo') {
      const client = new DatagramClient('fence', scope, endpoint);
      await client.send('x');
      await client.read();
      return true;
    }
    const client = new Client('fence', scope, endpoint);
    if (port) return await crossRelay(client, role, port);
    await client.send(OPENINGS[role] ?? '');
    return (await client.readSome()) !== undefined;
  } catch (error) {
    if (error instanceof CaseFailure) return false;
    throw error;
  } finally {
    scope.close();
    if (port) port.onConnection = undefined;
    await port?.hangUp();
  }
}
