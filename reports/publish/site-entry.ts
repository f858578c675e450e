import { z } from 'zod';
import { checksByTarget, tally } from '../analysis/cases.js';
import { conclude } from '../analysis/conclusion.js';
import { isSound } from '../analysis/loads.js';
import { loadResult } from '../schema/loads.js';
import { type Run, runFile } from '../schema/run.js';

/** What a site's index needs of one run. Kept beside the run, so that publishing does not read every run again. */
export const siteEntry = runFile.pick({ startedAt: true, interrupted: true, machine: true, revision: true }).extend({
  tone: z.enum(['good', 'warn', 'bad', 'neutral']),
  status: z.string(),
  headline: z.string(),
  checks: z.array(z.object({ target: z.string(), passed: z.number(), failed: z.number() })),
  loads: z.array(loadResult),
});

export type SiteEntry = z.infer<typeof siteEntry>;

export function entryOf(run: Run): SiteEntry {
  const { startedAt, interrupted, machine, revision } = run;
  const { tone, status, headline } = conclude(run);
  const checks = checksByTarget(run).map(([target, rows]) => ({
    target,
    passed: tally(rows).passed,
    failed: tally(rows).failed,
  }));
  const loads = run.loads
    .filter(isSound)
    .map(({ target, workload, engine, ok, failed, requestsPerSecond, latencyMs, warnings, settings }) => ({
      ...{ target, workload, engine, ok, failed },
      ...{ requestsPerSecond, latencyMs, warnings, settings },
    }));
  return { startedAt, interrupted, machine, revision, tone, status, headline, checks, loads };
}
