// The run as a list of tests, for TAP, JUnit and `wireproof/tap`. A test fails exactly when it is a finding.
import type { CaseResult } from '../schema/cases.js';
import type { LoadResult } from '../schema/loads.js';
import type { Run } from '../schema/run.js';
import { transcriptText } from '../text/transcript.js';
import { explain, isFinding, OUTCOME_WORDS, outcomeOf } from './cases.js';
import { caveats, failureCauses, formatMetric, loadFindings, metricLabel } from './loads.js';

export interface TestPoint {
  readonly group: string;
  readonly name: string;
  /** `tolerated` is a failure that does not fail the run. */
  readonly result: 'pass' | 'fail' | 'error' | 'tolerated' | 'skip';
  readonly message: string;
  readonly details: Readonly<Record<string, string | number | readonly string[]>>;
  readonly durationMs?: number | undefined;
}

const TRANSCRIPT_LIMITS = { lines: 60, width: 200 };

function present(
  details: Record<string, string | number | readonly string[] | null | undefined>,
): TestPoint['details'] {
  const entries = Object.entries(details).filter(
    ([, value]) => value != null && !(Array.isArray(value) && value.length === 0),
  );
  return Object.fromEntries(entries) as TestPoint['details'];
}

export function casePoint(row: CaseResult): TestPoint {
  const point = { group: `${row.target}: ${row.suite}`, name: row.id, durationMs: row.durationMs };
  const outcome = outcomeOf(row);
  if (outcome === 'pass') return { ...point, result: 'pass', message: '', details: {} };
  if (outcome === 'unsupported')
    return { ...point, result: 'skip', message: row.observed ?? 'unsupported', details: {} };
  const details = present({
    title: row.title,
    level: row.level,
    rule: row.spec,
    ...Object.fromEntries(explain(row).map(([label, text]) => [label.toLowerCase(), text])),
    transcript: transcriptText(row.transcript ?? [], TRANSCRIPT_LIMITS),
    rerun: row.rerun,
  });
  if (isFinding(row) || outcome === 'error') {
    const message = (outcome !== 'stale' && row.observed) || OUTCOME_WORDS[outcome];
    return { ...point, result: outcome === 'error' ? 'error' : 'fail', message, details };
  }
  const message = row.expected
    ? `expected failure: ${row.expectedReason ?? 'listed'}`
    : `fails at the ${row.level} level, below --fail-on`;
  return { ...point, result: 'tolerated', message, details };
}

function loadPoint(load: LoadResult): TestPoint {
  const findings = loadFindings(load);
  const { requestsPerSecond, ok, failed, latencyMs } = load;
  return {
    group: `${load.target}: load`,
    name: load.workload,
    result: findings.length > 0 ? 'fail' : 'pass',
    message: findings.join(' '),
    details: present({
      requestsPerSecond,
      ok,
      failed,
      p50Ms: latencyMs.p50,
      p99Ms: latencyMs.p99,
      causes: failureCauses(load),
      warnings: caveats(load),
    }),
    durationMs: load.measuredSeconds && load.measuredSeconds * 1000,
  };
}

function regressionPoints({ baseline }: Run): TestPoint[] {
  const regression = (name: string, message: string): TestPoint => ({
    group: 'regressions',
    name,
    result: 'fail',
    message,
    details: {},
  });
  return [
    ...(baseline?.newFailures ?? [])
      .filter((row) => row.regression)
      .map((row) => regression(`${row.target}: ${row.id}`, `${row.before} in the baseline, ${row.after} now`)),
    ...(baseline?.speed ?? [])
      .filter((row) => row.regression)
      .map(({ target, workload, metric, before, after }) =>
        regression(
          `${target}: ${workload}, ${metricLabel(metric)}`,
          `${formatMetric(metric, before)} in the baseline, ${formatMetric(metric, after)} now`,
        ),
      ),
  ];
}

export function testPoints(run: Run): TestPoint[] {
  const cutShort: TestPoint = {
    group: 'run',
    name: 'runs to its end',
    result: 'error',
    message: `interrupted: ${run.stoppedBy ?? 'results are missing'}`,
    details: {},
  };
  return [
    ...run.cases.map(casePoint),
    ...run.loads.map(loadPoint),
    ...regressionPoints(run),
    ...(run.interrupted ? [cutShort] : []),
  ];
}
