// Details come first and the conclusion last, where a terminal leaves it in view.
import { checksByTarget, explain, faultsOf, inRoles, needsAttention, outcomeOf } from '../analysis/cases.js';
import { conclude } from '../analysis/conclusion.js';
import { groupBy } from '../analysis/group.js';
import { describeSettings } from '../analysis/loads.js';
import { loadNotes, runNotes } from '../analysis/notes.js';
import * as tables from '../analysis/tables.js';
import type { CaseResult } from '../schema/cases.js';
import type { Run } from '../schema/run.js';
import { transcriptText } from '../text/transcript.js';
import { shorten } from '../text/words.js';
import { Screen, type TerminalOptions } from './layout.js';

const MOST = {
  detailed: 3,
  detailedInComparison: 1,
  listed: 15,
  transcriptLines: 28,
  loneTranscriptLines: 80,
  reason: 1500,
  suiteColumns: 8,
};

function label(row: CaseResult): string {
  return outcomeOf(row) === 'stale' ? 'NOW PASSES' : row.verdict.toUpperCase();
}

function failure(screen: Screen, rows: readonly [CaseResult, ...CaseResult[]], lines: number): void {
  const [row] = rows;
  screen.gap();
  screen.line(
    [label(row), row.verdict === 'fail' ? 'bad' : 'warn'],
    ' ',
    [row.id, 'bold'],
    ` on ${row.target}${inRoles(rows)}`,
  );
  screen.paragraph('  ', `${row.title ?? ''} (${[row.level, row.spec].filter(Boolean).join(', ')})`, 'dim');
  for (const [name, text] of explain(row)) screen.paragraph(`  ${name.padEnd(10)}`, shorten(text, MOST.reason));
  for (const line of transcriptText(row.transcript ?? [], { lines, width: Math.max(40, screen.width - 24) })) {
    screen.line([`    ${line}`, 'dim']);
  }
  if (row.rerun) screen.line(`  ${'Rerun'.padEnd(10)}${row.rerun}`);
}

function conformance(screen: Screen, run: Run): void {
  const faults = faultsOf(run.cases.filter(needsAttention));
  const detailed = run.mode === 'compare' ? MOST.detailedInComparison : MOST.detailed;
  for (const rows of faults.slice(0, detailed)) {
    failure(screen, rows, faults.length === 1 ? MOST.loneTranscriptLines : MOST.transcriptLines);
  }
  if (faults.length > detailed) {
    screen.heading('Other faults', 'each has its transcript and rerun command in the report');
    const rows = faults
      .slice(detailed)
      .map((same) => [label(same[0]), same[0].level, same[0].target, same[0].id + inRoles(same)]);
    screen.table({ head: ['', 'Level', 'Target', 'Check'], rows, wordColumns: 4 }, MOST.listed);
  }
  screen.heading('Conformance');
  if (checksByTarget(run).length <= MOST.suiteColumns) screen.table(tables.suiteTable(run));
  screen.gap();
  screen.table(tables.conformanceTable(run));
}

function load(screen: Screen, run: Run): void {
  for (const [workload, loads] of groupBy(run.loads, (row) => row.workload)) {
    screen.heading(workload, describeSettings(loads[0]));
    for (const table of [
      tables.loadTable(loads),
      tables.comparisonTable(run, workload),
      tables.thresholdTable(loads),
      tables.agentTable(loads),
    ]) {
      screen.table(table, 100);
      screen.gap();
    }
    const { faults, warnings, remarks } = loadNotes(loads);
    for (const line of remarks) screen.paragraph('  ', line);
    for (const line of faults) screen.paragraph('  ✕ ', line, 'bad');
    for (const line of warnings) screen.paragraph('  ! ', line, 'warn');
    for (const { tool, path } of loads.flatMap(({ profiles = [] }) => profiles))
      screen.line(`  Profile (${tool}), in the report’s folder: ${path}`);
  }
}

export function renderTerminal(run: Run, options: TerminalOptions): string {
  const screen = new Screen(options);
  if (run.cases.length > 0) conformance(screen, run);
  load(screen, run);
  if (run.baseline) {
    screen.heading('Since the baseline', run.baseline.source);
    screen.table(tables.caseChangeTable(run.baseline), MOST.listed);
    if (run.baseline.newFailures.length + run.baseline.fixes.length > 0) screen.gap();
    else if (run.cases.length > 0) screen.line('  No new failure and no fix.');
    screen.table(tables.speedChangeTable(run.baseline), MOST.listed);
    for (const line of run.baseline.warnings) screen.paragraph('  ! ', line, 'warn');
  }
  screen.gap();
  for (const line of runNotes(run)) screen.paragraph('! ', line, 'warn');
  const { tone, status, headline, points } = conclude(run);
  screen.gap();
  screen.paragraph('', `${status}: ${headline}`, tone);
  for (const point of points) screen.paragraph('  - ', point);
  return screen.toString();
}
