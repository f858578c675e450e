import { setTimeout as sleep } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';
import { WireproofError } from '../../common/errors.js';
import { redactText } from '../../common/redact.js';
import { showCommand } from './command.js';
import { type Launched, launch, type Recipe } from './launch.js';
import { claimPort, LOOPBACK } from './ports.js';
import { answers, isListed, listeners, type Protocol } from './readiness.js';
import { needsUpstream, type Role, type RunningTarget, type StartOptions, type StopOptions } from './target.js';

const SHOWN_LINES = 20;
const SHOWN_COLUMNS = 300;
/** A port that a container runtime forwards may be in no socket table. */
const TRUST_TABLES_MS = 5000;

export interface StartPlan extends Recipe {
  readonly name: string;
  readonly role: Role;
  readonly timeoutSeconds: number;
}

/** Runs one role on a free port, and resolves once that port is open. */
export async function startRole(plan: StartPlan, options: StartOptions): Promise<RunningTarget> {
  options.signal?.throwIfAborted();
  const { port, release } = await claimPort();
  let launched: Launched;
  try {
    launched = launch(plan, port, options);
  } catch (error) {
    release();
    throw error;
  }
  const { group, pinned } = launched;
  let stopped: Promise<void> | undefined;
  const stop = (how?: StopOptions): Promise<void> => {
    stopped ??= group.stop(how).then(release);
    return stopped;
  };
  try {
    await waitUntilReady(plan, launched, port, options.signal);
  } catch (error) {
    await stop();
    throw error;
  }
  const died = new Promise<string>((resolve) => {
    void group.ended.then((how) => {
      if (group.stopping) return;
      resolve(report(plan, launched, how));
      void stop();
    });
  });
  const tls = plan.role === 'https';
  // Who the target is is not in doubt: the harness started it, perhaps with a certificate of its own.
  const tlsOptions = tls ? { rejectUnauthorized: false } : undefined;
  return { host: LOOPBACK, port, tls, tlsOptions, pinned, died, usage: () => group.tree?.usage(), stop };
}

async function waitUntilReady(plan: StartPlan, launched: Launched, port: number, signal?: AbortSignal): Promise<void> {
  const protocol = plan.role === 'udp-echo' ? 'udp' : 'tcp';
  const mayProbe = protocol === 'tcp' && !needsUpstream(plan.role);
  const startedAt = performance.now();
  let ending: string | undefined;
  void launched.group.ended.then((how) => {
    ending = how;
  });
  for (;;) {
    signal?.throwIfAborted();
    if (ending !== undefined) {
      const remedy = ending.endsWith('status 0')
        ? 'The command must stay in the foreground for as long as it serves (for nginx: daemon off).'
        : `Run the command in ${plan.folder} to see what it needs.`;
      throw new WireproofError('TARGET_START', report(plan, launched, `${ending} before it listened`), remedy);
    }
    const waitedMs = performance.now() - startedAt;
    if (!mayProbe && (await isListed(protocol, port))) return;
    if ((mayProbe || waitedMs > TRUST_TABLES_MS) && (await answers(protocol, port))) return;
    if (waitedMs > plan.timeoutSeconds * 1000) throw await timedOut(plan, launched, protocol, port);
    await sleep(Math.min(10 + waitedMs / 20, 200));
  }
}

async function timedOut(plan: StartPlan, launched: Launched, protocol: Protocol, port: number): Promise<Error> {
  const inodes = launched.group.tree?.socketInodes();
  const own = (await listeners(protocol))?.filter(({ inode }) => inodes?.has(inode)) ?? [];
  const others = [...new Set(own.map((each) => each.port))];
  let remedy = 'Have it listen on {port} (also in the variable PORT), or raise startTimeout in the target file.';
  if (others.includes(port))
    remedy = `It has that port on another address, such as ::1. Have it listen on ${LOOPBACK}.`;
  else if (others.length > 0) remedy = `It listens on port ${others.join(' and ')}. ${remedy}`;
  const what = `did not listen on ${LOOPBACK}:${port} within ${plan.timeoutSeconds} s`;
  return new WireproofError('TARGET_START', report(plan, launched, what), remedy);
}

function report(plan: StartPlan, { argv, group }: Launched, what: string): string {
  const lines = redactText(stripVTControlCharacters(group.output))
    .split(/[\r\n]+/)
    .filter((line) => line.trim() !== '')
    .slice(-SHOWN_LINES)
    .map((line) => `    ${line.slice(0, SHOWN_COLUMNS).replace(/\p{Cc}/gu, ' ')}`);
  const command = argv[0] === '/bin/sh' && typeof plan.command === 'string' ? (argv[2] ?? '') : argv;
  return [
    `The target ${plan.name} (role ${plan.role}) ${what}.`,
    `  Command: ${showCommand(command)}`,
    lines.length > 0 ? '  Last output:' : '  It printed nothing.',
    ...lines,
  ].join('\n');
}
