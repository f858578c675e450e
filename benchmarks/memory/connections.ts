// What idle connections cost the reference, and what is left after many have come and gone. Linux only.
// Needs `ulimit -n` above --idle. About 30 s.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { flags, judge, printTable } from '../load/support.js';
import type { Holdings } from './counted-server.js';

const { idle, churn } = flags({ idle: 10_000, churn: 100_000 });
const AT_ONCE = 50;
const GET = 'GET /plaintext HTTP/1.1\r\nHost: localhost\r\n\r\n';

const server = fork(new URL('./counted-server.js', import.meta.url));
const [start] = (await once(server, 'message')) as [Holdings];

async function holdings(): Promise<Holdings> {
  server.send('report');
  return (await once(server, 'message'))[0];
}

/** Opens a connection, sends `text`, and waits for the first bytes of an answer. */
async function exchange(index: number, text: string): Promise<Socket> {
  // Several source addresses, so that ports which wait to be reused do not run out.
  const socket = connect({ port: start.port, host: '127.0.0.1', localAddress: `127.0.0.${1 + (index % 200)}` });
  socket.write(text);
  await once(socket, 'readable');
  return socket;
}

async function repeat(count: number, step: (index: number) => Promise<unknown>): Promise<void> {
  let next = 0;
  const worker = async (): Promise<void> => {
    while (next < count) await step(next++);
  };
  await Promise.all(Array.from({ length: AT_ONCE }, worker));
}

/** Half end cleanly. The others are reset within a head, within a body, or under a response that they do not read. */
async function comeAndGo(index: number): Promise<void> {
  if (index % 2 === 0) return void (await once((await exchange(index, GET)).end().resume(), 'close'));
  const partial =
    index % 4 === 1 ? 'GET /plain' : 'POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\npart';
  const unread = 'GET /bytes/100000000 HTTP/1.1\r\nHost: localhost\r\n\r\n';
  (await exchange(index, index % 100 === 1 ? unread : GET + partial)).resetAndDestroy();
}

const sockets: Socket[] = [];
await repeat(idle, async (index) => sockets.push(await exchange(index, GET)));
const held = await holdings();
for (const socket of sockets) socket.destroy();
await repeat(churn, comeAndGo);
let end = await holdings();
for (let wait = 0; wait < 100 && end.connections > 0; wait++) end = await sleep(100).then(holdings);
server.disconnect();

const kibEach = (held.residentBytes - start.residentBytes) / held.connections / 1024;
const left = [end.descriptors - start.descriptors, end.timers, end.buffers];
printTable(['Idle connections, after one request each', 'KiB of resident memory each'], [[held.connections, kibEach]]);
printTable(
  ['Connections', 'Queues that filled', 'Descriptors left', 'Timers left', 'Pooled buffers left'],
  [[churn, end.fullQueues, ...left]],
);
judge('under 10 KiB for an idle connection', held.connections === idle && kibEach < 10);
judge(
  'nothing is left over',
  left.every((count) => count === 0),
);
