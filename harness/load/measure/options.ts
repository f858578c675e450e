import type { Comparison, LoadResult } from '../../../reports/schema/loads.js';
import type { Role, RunningTarget, StartOptions, Target } from '../../targets/target.js';
import type { LoadSource } from '../generator/generators.js';
import type { EngineName } from '../spec.js';
import type { Threshold } from '../statistics/thresholds.js';
import type { Workload } from '../workload.js';

/** What the user asked for. Whatever is absent is decided by the workload and the number of targets. */
export interface BenchOptions {
  readonly engine?: EngineName;
  readonly connections?: number;
  readonly pipelining?: number;
  readonly rate?: number;
  readonly durationMs?: number;
  readonly warmupMs?: number;
  readonly timeoutMs?: number;
  readonly rounds?: number;
  readonly workers?: number;
  readonly thresholds?: readonly Threshold[];
  readonly findMaxRate?: boolean;
  readonly failOnWorse?: boolean;
  /** Makes the load in place of processes on this machine. The caller closes it. */
  readonly agents?: LoadSource & { readonly count: number };
  readonly profiler?: Profiler;
}

export interface Profiler {
  start(target: Target, role: Role, options: StartOptions): Promise<RunningTarget>;
}

export interface ChosenWorkload extends Workload {
  /** For a `--url` target, the request goes to that URL's own path. */
  readonly followsUrl?: boolean;
}

/** Where results go as they arrive, so that an interrupted run keeps them. */
export interface BenchSink {
  readonly run: { readonly loads: LoadResult[]; readonly comparisons: Comparison[] };
  readonly signal: AbortSignal;
  progress(text: string): void;
}
