import t from 'tap';
import { autocannonEngine } from './autocannon-engine.js';
import { runRound, specOf } from './test-support/rounds.js';
import { closedPort, httpServer, OK, rawServer } from './test-support/servers.js';

const run = (port, more = {}) =>
  runRound(specOf(port, { engine: 'autocannon', durationMs: 1500, ...more }), autocannonEngine);

t.test('its counts are the server’s, with statuses, bodies and resets told apart', async (t) => {
  const truth = {};
  const { port } = await rawServer(t, (socket, _, number) => {
    const outcome = ['ok', 'reset', 'wrong-status', 'wrong-body'][number % 4];
    truth[outcome] = (truth[outcome] ?? 0) + 1;
    if (outcome === 'reset') socket.end(OK.slice(0, -1));
    else
      socket.write(
        { ok: OK, 'wrong-status': OK.replace('200', '500'), 'wrong-body': OK.replace(/ok$/, 'no') }[outcome],
      );
  });
  const { outcomes, tally } = await run(port, { traffic: { requests: [{ path: '/', expectBody: 'ok' }] } });
  t.same(Object.keys(outcomes).sort(), ['ok', 'reset', 'wrong-body', 'wrong-status']);
  // One request may leave just after the window.
  for (const [outcome, count] of Object.entries(outcomes)) t.ok([0, 1].includes(truth[outcome] - count), outcome);
  t.ok(
    tally.latency.curve().some(({ ms }) => !Number.isInteger(ms)),
    'times keep their fractions',
  );
});

t.test('requests in flight at the end are waited for', async (t) => {
  const { port } = await httpServer(t, (_, response) => setTimeout(() => response.end('ok'), 1201));
  const { outcomes, span } = await run(port, { connections: 3, durationMs: 1000 });
  t.same(outcomes, { ok: 3 });
  t.equal(span.requestsPerSecond, 0);
  t.ok(span.tally.latencyAt(0) >= 1200);
});

t.test('a mix is checked request by request, on a server that closes often', async (t) => {
  const { port, server } = await httpServer(t, ({ url }, response) => response.end(url));
  server.maxRequestsPerSocket = 3;
  const { outcomes } = await run(port, {
    traffic: { requests: ['/a', '/b'].map((path) => ({ path, expectBody: path })) },
  });
  t.same(Object.keys(outcomes), ['ok']);
});

t.test('time-outs and refusals are named', async (t) => {
  const { port } = await rawServer(t, () => {});
  t.same((await run(port, { connections: 2, durationMs: 900, timeoutMs: 1000 })).outcomes, { timeout: 2 });
  t.same(Object.keys((await run(await closedPort(), { durationMs: 900 })).outcomes), ['refused']);
});
