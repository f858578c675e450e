import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Test } from 'tap';
import { findProgram } from '../../targets/command.js';
import { claimPort } from '../../targets/ports.js';
import { connectRedis, parseRedisUrl } from '../agents/redis.js';
import { folderWith, startCli } from './cli.js';

export const needsRedis = {
  skip: !findProgram('redis-server', '.') && 'redis-server is not installed',
  timeout: 240_000,
};

/** A Redis of the test's own on loopback. `settings` may use the word PORT. */
export async function startRedis(t: Test, settings = ['--port', 'PORT'], dir = folderWith(t)) {
  const { port, release } = await claimPort();
  let child: ChildProcess;
  const start = async () => {
    const words = ['--bind', '127.0.0.1', '--save', '', ...settings.map((word) => word.replace('PORT', String(port)))];
    child = spawn('redis-server', words, { cwd: dir });
    await new Promise((resolve, reject) => {
      let output = '';
      child.stdout?.on('data', (text) => {
        output += text;
        if (/ready to accept/i.test(output)) resolve(output);
      });
      child.on('exit', () => reject(new Error(output)));
    });
  };
  const kill = async () => {
    if (child.kill('SIGKILL')) await once(child, 'exit');
  };
  await start();
  t.teardown(() => kill().then(release));
  const url = `redis://127.0.0.1:${port}`;
  /** The keys of jobs, and of their locks. */
  const jobKeys = async () => {
    const client = await connectRedis(parseRedisUrl(url));
    return client.keys('*-*-*-*').finally(() => client.disconnect());
  };
  return { port, url, start, kill, jobKeys };
}

export async function startAgentProcess(t: Test, url: string, name: string, ...more: string[]) {
  const agent = startCli(t, ['agent', '--redis', url, '--name', name, ...more]);
  await agent.said(/Waiting for work/);
  return agent;
}
