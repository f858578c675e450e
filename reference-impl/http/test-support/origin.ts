import { once } from 'node:events';
import { createServer } from 'node:http';

/** Starts a server of Node.js's own on loopback, for the length of a test. Returns its URL. */
export async function listening(t, server, scheme = 'http') {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return `${scheme}://127.0.0.1:${server.address().port}`;
}

export const origin = (t, handler) => listening(t, createServer(handler));
