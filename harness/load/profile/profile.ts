import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { messageOf, WireproofError } from '../../../common/errors.js';
import type { Target } from '../../targets/target.js';
import { bench } from '../measure/bench.js';
import type { BenchOptions, BenchSink, ChosenWorkload } from '../measure/options.js';
import { ANALYSIS_LIMIT_MS, CLINIC_COMMANDS, CLINIC_ENVIRONMENT, type ClinicTool, renderClinic } from './clinic.js';

/** Node's own CPU profile, or one of clinic's tools with the path of its script. */
export type Tool = { readonly name: 'cpu' } | { readonly name: ClinicTool; readonly clinic: string };

export interface ProfileSink extends BenchSink {
  readonly outDir: string;
}

function wrapCommand(tool: Tool, target: Target, folder: string, [program = '', ...rest]: readonly string[]): string[] {
  if (!/^node(?:js)?(?:\.exe)?$/i.test(basename(program))) {
    const cause = `The command of ${target.name} starts ${basename(program)}, and only Node.js can be profiled.`;
    throw new WireproofError(
      'NOT_NODE',
      cause,
      'Have the command begin with "node", with no npm or shell syntax before it.',
    );
  }
  const own = ['--import', new URL('./own-signal.js', import.meta.url).href, ...rest];
  if (tool.name === 'cpu') return [program, '--cpu-prof', `--cpu-prof-dir=${folder}`, ...own];
  const collect = [CLINIC_COMMANDS[tool.name], '--collect-only', '--open=false', '--dest', folder];
  return [process.execPath, tool.clinic, ...collect, '--', program, ...own];
}

/** The target, started under the profiler and stopped so that the profile is written. */
function underProfiler(target: Target, tool: Tool, folder: string, sink: ProfileSink): Target {
  return {
    ...target,
    async start(role, options) {
      const wrap = (argv: readonly string[]): string[] => wrapCommand(tool, target, folder, argv);
      const running = await target.start(role, { ...options, wrap, env: CLINIC_ENVIRONMENT });
      const stop = (): Promise<void> => {
        sink.progress(`${target.name}: writing the profile`);
        return running.stop({ signal: 'SIGINT', graceMs: sink.signal.aborted ? 1000 : ANALYSIS_LIMIT_MS });
      };
      return { ...running, stop };
    },
  };
}

/** Puts what the profiler left into the output folder, and returns the paths from there. */
async function collect(tool: Tool, folder: string, stem: string, sink: ProfileSink): Promise<string[]> {
  const written = readdirSync(folder).filter((name) => /\.(?:cpuprofile|clinic-\w+)$/.test(name));
  if (written.length === 0) throw new Error('the target ended without writing one');
  mkdirSync(join(sink.outDir, 'profiles'), { recursive: true });
  const paths: string[] = [];
  // A target with several threads or processes leaves one for each.
  for (const [index, name] of written.sort().entries()) {
    const data = join(folder, name);
    const file = tool.name === 'cpu' ? data : await renderClinic(tool.clinic, tool.name, data, sink.signal);
    const path = `profiles/${stem}${index > 0 ? `-${index + 1}` : ''}.${tool.name === 'cpu' ? 'cpuprofile' : 'html'}`;
    copyFileSync(file, join(sink.outDir, path));
    paths.push(path);
  }
  return paths;
}

/** Runs one workload on one target under a profiler, and links the profile from its row. */
export async function profile(
  workload: ChosenWorkload,
  target: Target,
  tool: Tool,
  options: BenchOptions,
  sink: ProfileSink,
): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'wireproof-profile-'));
  const position = sink.run.loads.length;
  try {
    await bench([workload], [underProfiler(target, tool, folder, sink)], { ...options, profiled: true }, sink);
    const row = sink.run.loads[position];
    if (!row || sink.signal.aborted) return;
    const stem = `${position + 1}-${target.name}-${workload.name}-${tool.name}`.replace(/[^\w-]+/g, '-').slice(-120);
    const paths = await collect(tool, folder, stem, sink).catch((error: unknown) => {
      const cause = `There is no ${tool.name} profile of ${target.name}: ${messageOf(error).split('\n', 3).join(' ')}`;
      throw new WireproofError('PROFILE_FAILED', cause, 'Try a shorter --duration, or another --tool.');
    });
    row.profiles = paths.map((path) => ({ tool: tool.name, path }));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
