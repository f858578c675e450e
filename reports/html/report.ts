import { targetNames } from '../analysis/cases.js';
import { conclude } from '../analysis/conclusion.js';
import { caseChangeTable, changedChecks, speedChangeTable } from '../analysis/tables.js';
import type { Run } from '../schema/run.js';
import { type Content, markup } from '../text/markup.js';
import { formatTime, listOf } from '../text/words.js';
import { seriesClass } from './charts/line-chart.js';
import { detailsSection } from './details.js';
import { loadSection } from './load.js';
import { checkAnchor, conformanceSection } from './matrix.js';
import { renderPage } from './page.js';
import { notes, textTable } from './parts.js';
import { summarySection } from './summary.js';

function baselineSection({ baseline, cases }: Run): Content {
  if (baseline === undefined) return undefined;
  const checks = changedChecks(baseline);
  return markup`<section id="baseline"><h2>Since the baseline</h2>
    <p class="lead">${baseline.source}${baseline.startedAt && `, from ${formatTime(baseline.startedAt)}`}</p>
    <div class="card">${cases.length > 0 && checks.length === 0 && markup`<p>No new failure and no fix.</p>`}
    ${textTable('Checks', caseChangeTable(baseline), checks.map(checkAnchor))}
    ${notes('warn', baseline.warnings)}${textTable('Speed', speedChangeTable(baseline))}</div>
    </section>`;
}

export function renderHtml(run: Run): string {
  const targets = targetNames(run);
  const styleOf = (target: string): string => seriesClass(Math.max(0, targets.indexOf(target)));
  const conclusion = conclude(run);
  const sections = (
    [
      ['summary', 'Summary', summarySection(run, conclusion, styleOf)],
      ['baseline', 'Changes', baselineSection(run)],
      ['conformance', 'Conformance', conformanceSection(run)],
      ['load', 'Load', loadSection(run, styleOf)],
      ['details', 'Set-up', detailsSection(run)],
    ] as const
  ).filter(([, , content]) => content !== undefined);
  return renderPage({
    title: [listOf(targets, 4), conclusion.status, 'wireproof'].filter(Boolean).join(' · '),
    sections: sections.map(([id, name]) => [id, name]),
    body: sections.map(([, , content]) => content),
  });
}
