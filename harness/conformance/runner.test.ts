import assert from 'node:assert';
import net from 'node:net';
import t from 'tap';
import * as w from '../index.js';
import { echoingServer, localTarget, pipeServer, poolingProxy } from './test-support/local-target.js';

const must = { level: 'must', title: 'a title' };
const run = async (target, cases, options) => {
  const results = await w.runConformance(target, [w.suite('s', 'a suite', cases)], options);
  return Object.fromEntries(results.map((result) => [result.id.slice(2), result]));
};
const asking =
  (path, code) =>
  async ({ client }) => {
    await client.send(w.get(path));
    await client.expectResponse(w.status(code));
  };
const verdicts = (results) => Object.values(results).map((result) => result.verdict);

t.test('each way for a case to end has its verdict', async (t) => {
  const target = localTarget({ http: echoingServer });
  const results = await run(target, [
    w.httpCase('pass', must, asking('/', 200)),
    w.httpCase('fail', must, asking('/other', 200)),
    w.httpCase('assertion', must, () => assert.equal(1, 2)),
    w.httpCase('bug', must, ({ client }) => client.nonsense()),
    w.httpCase('no-await', must, ({ client }) => void client.expectResponse()),
    w.httpCase('shared-usage', must, ({ target }) => target.usage()),
    w.httpCase('unmeasurable', { ...must, alone: true }, ({ target }) => target.usage()),
    w.httpCase('no-route', { ...must, routes: ['/bytes'] }, asking('/bytes/1', 200)),
    w.httpCase('route', { ...must, routes: ['/'] }, asking('/', 200)),
  ]);
  t.same(verdicts(results), ['pass', 'fail', 'fail', 'error', 'error', 'error', 'unsupported', 'unsupported', 'pass']);
  t.match(results.fail, { expectation: 'status 200', observed: 'status 404 with no body', finding: true });
  t.match(results.fail.transcript, [
    { event: 'sent', data: /^GET \/other/ },
    { event: 'received', data: /^HTTP\/1.1 404/ },
  ]);
  t.match(results.bug.observed, /nonsense is not a function.*runner\.test\.js:\d+/);
  t.match(results['no-await'].observed, /await/);
  t.equal(target.counts.running, 0);
});

t.test('silence is a failure that says so', async (t) => {
  const { hang } = await run(localTarget({ http: echoingServer }), [w.httpCase('hang', must, asking('/hang', 200))], {
    timeoutMs: 300,
  });
  t.match(hang, { verdict: 'fail', observed: /^a hang: nothing happened for 0.3 s, after no byte/ });
});

t.test('a death is laid on the case that caused it, at any level', async (t) => {
  const innocent = Array.from({ length: 20 }, (_, index) => w.httpCase(`ok-${index}`, must, asking('/', 200)));
  const killer = w.httpCase('killer', { ...must, level: 'robustness' }, async ({ client }) => {
    await client.send(w.get('/die'));
    await client.expectOneOf(w.noResponse());
  });
  const { killer: guilty, ...others } = await run(
    localTarget({ http: echoingServer }),
    innocent.toSpliced(5, 0, killer),
  );
  t.match(guilty, { verdict: 'fail', observed: 'local died: last words', finding: true });
  t.same(new Set(verdicts(others)), new Set(['pass']));
});

t.test('a verdict that depends on the cut is a failure', async (t) => {
  const oneRead = () =>
    net.createServer((socket) =>
      socket.once('data', (bytes) => socket.end(`HTTP/1.1 ${bytes.includes('\r\n\r\n') ? 200 : 400} X\r\n\r\n`)),
    );
  const padded = async ({ client }) => {
    await client.send(w.get('/', { 'X-Padding': 'x'.repeat(200) }));
    await client.expectResponse(w.status(200));
  };
  const results = await run(localTarget({ http: oneRead }), [
    w.httpCase('whole', must, padded),
    w.httpCase('replayed', { ...must, replay: true }, padded),
  ]);
  t.equal(results.whole.verdict, 'pass');
  t.match(results.replayed, { verdict: 'fail', observed: /status 400.*when sent byte by byte/ });
});

t.test('no case sees another’s upstream connections, though the proxy pools them', async (t) => {
  const cases = Array.from({ length: 60 }, (_, index) =>
    w.proxyCase(`n${index}`, must, async ({ client, upstream }) => {
      await client.send(w.post(`/${index}`, 'x'));
      const origin = await upstream.expectRequest(w.body('x'));
      assert.equal(origin.request.target, `/${index}`);
      await origin.send(w.response(200, `${index}`));
      await client.expectResponse(w.body(`${index}`));
      assert.equal(upstream.connections.length, 1);
      await client.send(w.get('/left-behind'));
    }),
  );
  const target = localTarget({ proxy: poolingProxy });
  t.same(new Set(verdicts(await run(target, cases, { concurrency: 3 }))), new Set(['pass']));
  t.ok(target.counts.started <= 3, 'processes are reused');
});

t.test('an upstream can truncate, refuse and serve', async (t) => {
  const target = localTarget({ proxy: poolingProxy, http: echoingServer });
  const cases = [
    w.httpCase('shared', must, asking('/', 200)),
    w.httpCase('alone', { ...must, alone: true }, asking('/', 200)),
    w.proxyCase('truncation', must, async ({ client, upstream }) => {
      await client.send(w.get('/'));
      const origin = await upstream.expectRequest();
      await origin.send(w.chunkedHead(200), w.chunk('part'));
      origin.close();
      await client.expectOneOf(w.incompleteResponse(), w.status(502));
    }),
    w.proxyCase('refusal', must, async ({ connect, upstream }) => {
      upstream.refuse();
      await asking('/', 502)({ client: await connect() });
    }),
    w.proxyCase('serve', must, async ({ client, upstream }) => {
      upstream.serve((origin, request) => origin.send(w.response(201, w.pattern(request.body.length, 7))));
      await client.send(w.post('/', w.pattern(9_000_000)), w.get('/'));
      await client.expectResponse(w.status(201), w.body(w.pattern(9_000_000, 7)));
      await client.expectResponse(w.status(201), w.body(''));
    }),
  ];
  t.same(verdicts(await run(target, cases, { concurrency: 1 })), Array(5).fill('pass'));
  t.equal(target.counts.mostAtOnce, 1, 'a concurrency of 1 is one process at a time');
});

t.test('a flood stops where the target does, and can be finished', async (t) => {
  const data = w.pattern(200_000_000);
  const flood = w.defineCase('flood', { ...must, roles: ['echo'] }, async ({ client }) => {
    client.stall();
    const { accepted, blocked, finish } = await client.flood(data);
    assert.ok(blocked && accepted > 0 && accepted < data.length / 2);
    client.resume();
    await Promise.all([finish(), client.expectBytes(data)]);
    client.halfClose();
    assert.equal(await client.expectEnd(), 'closed');
  });
  t.match((await run(localTarget({ echo: pipeServer }), [flood])).flood, { verdict: 'pass' });
});

t.test('the gate: levels and expected failures', async (t) => {
  const cases = [
    w.httpCase('a/broken', must, asking('/', 500)),
    w.httpCase('a/fine', must, asking('/', 200)),
    w.httpCase('b/weak', { ...must, level: 'should' }, asking('/', 500)),
  ];
  const findings = async (expectedFailures, options) =>
    Object.values(await run(localTarget({ http: echoingServer }, { expectedFailures }), cases, options))
      .filter((result) => result.finding)
      .map((result) => result.id);
  t.same(await findings({}), ['s/a/broken']);
  t.same(await findings({}, { failOn: 'should' }), ['s/a/broken', 's/b/weak']);
  t.same(await findings({ 's/a/*': 'known' }), []);
  t.same(await findings({ 's/a/*': 'known' }, { select: ['s/a/fine'] }), [], 'half a pattern proves nothing');
  t.same(await findings({ 's/a/broken': 'known', 's/a/fine': 'mended since' }), ['s/a/fine']);
});

t.test('an abort stops every process and rejects', async (t) => {
  const controller = new AbortController();
  const target = localTarget({ http: echoingServer });
  const stuck = w.httpCase('stuck', must, async (context) => {
    setImmediate(() => controller.abort());
    await asking('/hang', 200)(context);
  });
  await t.rejects(run(target, [stuck], { signal: controller.signal, timeoutMs: 600_000 }), { name: 'AbortError' });
  t.equal(target.counts.running, 0);
});

t.test('components: the module’s exception is a failure, the case’s own an error', async (t) => {
  const module = new URL('../../common/shell-quote.js', import.meta.url).href;
  const results = await run(localTarget({}, { roles: { components: { module } } }), [
    w.componentCase('pass', must, ({ module }) => assert.equal(module.shellQuote('a'), 'a')),
    w.componentCase('throws', must, ({ module }) => module.shellCommand(null)),
    w.componentCase('bug', must, ({ module }) => module.a.b),
    w.componentCase('lacks', { ...must, exports: ['absent'] }, () => {}),
  ]);
  t.same(verdicts(results), ['pass', 'fail', 'error', 'unsupported']);
});
