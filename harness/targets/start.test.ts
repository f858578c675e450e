import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { dirname } from 'node:path';
import t from 'tap';
import { loadTarget } from './load-target.js';
import { ProcessTree } from './process-tree.js';
import { ask, isRunning, LINUX_ONLY, SERVER, startCommand, until, writeTarget } from './test-support/targets.js';

t.setTimeout(240_000);

t.test('a command runs in its file’s folder, with placeholders, environment and config filled', async (t) => {
  const role = {
    command: 'node server.mjs {port} {upstream} {config}',
    config: 'a.conf',
    env: { B: 'at {upstreamPort}' },
  };
  const path = writeTarget(
    t,
    { env: { A: 1, B: 'outer' }, roles: { proxy: role } },
    { 'a.conf': '\uFEFFto {upstreamHost} {x}\r\n' },
  );
  const running = await (await loadTarget(path)).start('proxy', {
    upstream: { host: '127.0.0.1', port: 9 },
    env: { C: '3' },
  });
  const seen = await ask(running);
  t.equal(seen.cwd, realpathSync(dirname(path)));
  t.strictSame(seen.args.slice(0, 2), [String(running.port), '127.0.0.1:9']);
  t.has(seen.env, { PORT: String(running.port), UPSTREAM: '127.0.0.1:9', A: '1', B: 'at 9', C: '3' });
  t.equal(seen.config, 'to 127.0.0.1 {x}\n');
  await running.stop();
  t.notOk(isRunning(seen.pid));
  t.notOk(existsSync(seen.env.WIREPROOF_TMP));
});

t.test('wrap sees the program itself', async (t) => {
  const running = await startCommand(t, 'node server.mjs', {}, { wrap: (argv) => [...argv, argv[0]] });
  t.strictSame((await ask(running)).args, ['node']);
});

t.test('a failed start has the command and the last output', async (t) => {
  const files = {
    'a.mjs':
      'for (let i = 0; i < 5000; i++) console.log("line", i); console.log("\\x1b[31mbroken"); process.exitCode = 7',
  };
  const { message, code } = await startCommand(t, 'node a.mjs {port}', files).catch((error) => error);
  t.equal(code, 'TARGET_START');
  t.match(
    message,
    /exited with status 7 before it listened\.\n {2}Command: node a\.mjs \d+\n {2}Last output:\n {4}line 4981\n/,
  );
  t.match(message, '    line 4999\n    broken\n');
});

t.test('a target that listens elsewhere is told so', LINUX_ONLY, async (t) => {
  const file = { startTimeout: '3s', roles: { http: { command: 'node server.mjs', env: { PORT: 0 } } } };
  const target = await loadTarget(writeTarget(t, file));
  // On a very busy machine it may not be listening at all by then.
  await until(async () =>
    /within 3 s[\s\S]*It listens on port \d+/.test((await target.start('http').catch((e) => e)).message),
  );
  t.pass();
});

t.test('an abandoned start leaves nothing running', async (t) => {
  const path = writeTarget(t, { roles: { http: { command: 'echo $$ > pid; exec sleep 600' } } });
  const stop = new AbortController();
  const starting = (await loadTarget(path)).start('http', { signal: stop.signal });
  const pid = () => existsSync(`${dirname(path)}/pid`) && Number(readFileSync(`${dirname(path)}/pid`, 'utf8'));
  await until(pid);
  stop.abort();
  await t.rejects(starting, { name: 'AbortError' });
  t.notOk(isRunning(pid()));
});

t.test('a death is reported', async (t) => {
  const running = await startCommand(t, 'node server.mjs');
  await t.rejects(fetch(`http://127.0.0.1:${running.port}/die`));
  t.match(
    await running.died,
    /\(role http\) exited with status 3\.\n {2}Command: node server\.mjs\n.*\n {4}last words/,
  );
});

t.test('stop ends a grandchild that ignores SIGTERM, and is no death', async (t) => {
  const running = await startCommand(t, 'node deaf.mjs & wait', {
    'deaf.mjs': `${SERVER}process.on('SIGTERM', () => {});`,
  });
  const { pid } = await ask(running);
  await running.stop({ graceMs: 50 });
  t.notOk(isRunning(pid));
  t.equal(await Promise.race([running.died, 'alive until stopped']), 'alive until stopped');
});

t.test('a daemon that the command leaves behind is the target', LINUX_ONLY, async (t) => {
  const running = await startCommand(t, `setsid sh -c 'node server.mjs &'`);
  const { pid } = await ask(running);
  t.equal(await Promise.race([running.died, 'alive']), 'alive');
  t.ok(running.usage().memoryBytes > 2 ** 24);
  await running.stop();
  t.notOk(isRunning(pid));
});

t.test('a command that ends without leaving a server is told to stay', async (t) => {
  await t.rejects(startCommand(t, 'true'), {
    message: /status 0 before it listened[\s\S]*must stay in the foreground/,
  });
});

t.test('waiting for a tunnel sends nothing to its upstream', LINUX_ONLY, async (t) => {
  const upstream = createServer((socket) => socket.end(`connection ${++connections}`)).listen(0, '127.0.0.1');
  let connections = 0;
  await once(upstream, 'listening');
  const running = await (await loadTarget('node-http')).start('tunnel', {
    upstream: { host: '127.0.0.1', port: upstream.address().port },
  });
  t.teardown(() => Promise.all([running.stop(), upstream.close()]));
  t.equal(String((await once(connect(running.port, '127.0.0.1'), 'data'))[0]), 'connection 1');
});

t.test('usage covers every thread and process, also those that have ended', LINUX_ONLY, async (t) => {
  const burn = 'const since = process.cpuUsage(); while (process.cpuUsage(since).user < 200_000);';
  const busy = `
    import { execFileSync, spawn } from 'node:child_process';
    import { once } from 'node:events';
    import { openSync } from 'node:fs';
    import { createServer } from 'node:http';
    import { Worker } from 'node:worker_threads';
    createServer(async (request, response) => {
      if (request.url === '/work') {
        await once(new Worker('${burn}', { eval: true }), 'exit');
        execFileSync('node', ['-e', '${burn}']);
        for (let i = 0; i < 50; i++) openSync('/dev/null');
        await once(spawn('node', ['-e', 'kept = Buffer.alloc(2 ** 27, 1); console.log(); setInterval(() => {}, 1e6)']).stdout, 'data');
      }
      response.end();
    }).listen(process.env.PORT, '127.0.0.1');`;
  const running = await startCommand(t, 'node busy.mjs', { 'busy.mjs': busy });
  const before = running.usage();
  await fetch(`http://127.0.0.1:${running.port}/work`);
  const after = running.usage();
  t.ok(after.cpuMs - before.cpuMs >= 360, `CPU grew by ${after.cpuMs - before.cpuMs} ms`);
  t.ok(after.memoryBytes - before.memoryBytes >= 2 ** 27);
  t.ok(after.descriptors - before.descriptors >= 50);
  await running.stop();
  t.equal(running.usage(), undefined);
});

t.test('CPU time is finer than clock ticks', LINUX_ONLY, async (t) => {
  // A program with one thread: the scheduler forgets those that have ended, and then only ticks are left.
  const child = spawn('cat', { detached: true });
  t.teardown(() => child.kill());
  child.stdin.write('x');
  await once(child.stdout, 'data');
  t.not(new ProcessTree(child.pid, 'no such mark').usage().cpuMs % 10, 0);
});

t.test('a target is pinned where that is possible, and runs where it is not', LINUX_ONLY, async (t) => {
  const allowed = (pid) => /Cpus_allowed_list:\s*(\S+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1];
  const core = Number.parseInt(allowed('self'), 10);
  const target = await loadTarget(writeTarget(t, { roles: { http: { command: 'node server.mjs' } } }));
  const [pinned, free] = [await target.start('http', { cpus: [core] }), await target.start('http', { cpus: [4000] })];
  t.teardown(() => Promise.all([pinned.stop(), free.stop()]));
  t.strictSame([pinned.pinned, allowed((await ask(pinned)).pid)], [true, String(core)]);
  t.strictSame([free.pinned, allowed((await ask(free)).pid)], [false, allowed('self')]);
});
