import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import t from 'tap';
import { ask, isRunning, SERVER, until, writeTarget } from './test-support/targets.js';

const HOST = `
const { loadTarget } = await import(${JSON.stringify(new URL('api.js', import.meta.url))});
const { port } = await (await loadTarget(process.argv[1])).start('http');
process.on('message', (how) => { if (how === 'throw') throw new Error('crash'); process.exit(0); });
process.send(port);`;

t.setTimeout(240_000);

const endings = ['SIGINT', 'SIGTERM', 'SIGKILL', 'throw', 'exit'].map((ending) => [ending, 'node deaf.mjs & wait']);
if (process.platform === 'linux') endings.push(['SIGKILL', `setsid sh -c '(sleep 1; exec node deaf.mjs) &'`]);

for (const [ending, command] of endings) {
  t.test(`"${command}" and its files are gone after the harness ends by ${ending}`, async (t) => {
    const files = { 'deaf.mjs': `${SERVER}process.on('SIGTERM', () => {});` };
    const path = writeTarget(t, { roles: { http: { command } } }, files);
    const host = spawn(process.execPath, ['--input-type=module', '-e', HOST, path], {
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    const [port] = await once(host, 'message');
    const { pid, env } = await ask({ port });
    t.ok(isRunning(pid) && existsSync(env.WIREPROOF_TMP));
    if (ending.startsWith('SIG')) host.kill(ending);
    else host.send(ending);
    const [, signal] = await once(host, 'exit');
    t.equal(signal, ending.startsWith('SIG') ? ending : null, 'the harness itself ends as it would have');
    await until(() => !isRunning(pid) && !existsSync(env.WIREPROOF_TMP));
  });
}
