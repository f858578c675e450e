import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';

/** A target whose "processes" are servers in this one. `make({ upstream, die })` returns each. */
export function localTarget(makers, overrides = {}) {
  const counts = { started: 0, running: 0, mostAtOnce: 0 };
  return {
    counts,
    name: 'local',
    cliArguments: [],
    roles: Object.fromEntries(Object.keys(makers).map((role) => [role, {}])),
    expectedFailures: {},
    describe: async () => ({ name: 'local', roles: {} }),
    async start(role, { upstream } = {}) {
      let announce = (_message) => {};
      const died = new Promise((resolve) => {
        announce = resolve;
      });
      const sockets = new Set();
      const halt = () => {
        server.close();
        for (const socket of sockets) socket.destroy();
      };
      const die = () => {
        halt();
        setTimeout(announce, 20, 'local died: last words');
      };
      const server = makers[role]({ upstream, die });
      server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
      await once(server.listen(0, '127.0.0.1'), 'listening');
      counts.started++;
      counts.mostAtOnce = Math.max(counts.mostAtOnce, ++counts.running);
      const stop = async () => {
        counts.running--;
        halt();
      };
      return { host: '127.0.0.1', port: server.address().port, tls: false, died, usage: () => undefined, stop };
    },
    ...overrides,
  };
}

export function echoingServer({ die }) {
  return http.createServer(async (request, response) => {
    if (request.url === '/die') return die();
    if (request.url === '/hang') return;
    if (request.url !== '/') response.statusCode = 404;
    response.end(Buffer.concat(await request.toArray().catch(() => [])));
  });
}

export function poolingProxy({ upstream }) {
  const agent = new http.Agent({ keepAlive: true });
  return http.createServer((request, response) => {
    const { method, url: path, headers } = request;
    const onward = http.request({ ...upstream, agent, method, path, headers }, (answer) => {
      response.writeHead(answer.statusCode, answer.headers).flushHeaders();
      answer.on('error', () => response.destroy()).pipe(response);
    });
    onward.on('error', () => (response.headersSent ? response.destroy() : response.writeHead(502).end()));
    request.pipe(onward);
  });
}

export function pipeServer() {
  return net.createServer({ allowHalfOpen: true }, (socket) => socket.pipe(socket));
}
