import { checksByTarget, faultsOf, inRoles, isFinding, OUTCOME_WORDS, outcomeOf, tally } from '../analysis/cases.js';
import type { Conclusion } from '../analysis/conclusion.js';
import { runNotes } from '../analysis/notes.js';
import { type CaseResult, LEVELS } from '../schema/cases.js';
import type { Run } from '../schema/run.js';
import { type Content, type Markup, markup } from '../text/markup.js';
import { count, formatNumber, formatTime, shorten } from '../text/words.js';
import { stackedBar } from './charts/bar.js';
import { checkAnchor } from './matrix.js';
import { notes, type StyleOf, table, targetLabel, toned } from './parts.js';
import { speedBoard } from './speed-board.js';

const MOST_FINDINGS_LISTED = 8;

function scoreboard(run: Run, styleOf: StyleOf): Content {
  if (run.cases.length === 0) return undefined;
  const targets = checksByTarget(run);
  const anyIs = (verdict: string): boolean => run.cases.some((row) => row.verdict === verdict);
  const rows = targets.map(([target, results], column) => {
    const { passed, failed, failedAt, errors, unsupported, applicable } = tally(results);
    const scope = targets.length > 1 && `&target=${column}`;
    const link = (amount: number, filter: string, tone: string): Content =>
      amount === 0
        ? toned('muted', 0)
        : markup`<a class="${tone}" href="#conformance?${filter}${scope}">${formatNumber(amount)}</a>`;
    const version = run.targets.find(({ name }) => name === target)?.version?.match(/\d+(?:\.\d+)+/)?.[0];
    return [
      [targetLabel(target, styleOf(target)), version && toned('version', ` ${shorten(version, 20)}`)],
      markup`<b>${formatNumber(passed)}</b> <span class="muted">of ${formatNumber(applicable)}</span>`,
      stackedBar([
        ['pass', passed],
        ['fail', failed],
        ['error', errors],
        ['unsupported', unsupported],
      ]),
      ...LEVELS.map((level) => link(failedAt[level], `verdict=fail&level=${level}`, 'bad')),
      anyIs('error') && link(errors, 'verdict=error', 'warn'),
      anyIs('unsupported') && link(unsupported, 'verdict=unsupported', 'muted'),
    ];
  });
  const head = ['Target', 'Passed', '', ...LEVELS.map((level) => `Failed: ${level}`), 'Not judged', 'Unsupported'];
  return markup`<div class="card"><h2>Checks</h2>
    ${table({ label: 'Checks by target', style: 'barred', head, rows })}</div>`;
}

function findings(run: Run): Content {
  const faults = run.mode === 'compare' ? [] : faultsOf(run.cases.filter(isFinding));
  if (faults.length === 0) return undefined;
  const item = (rows: readonly [CaseResult, ...CaseResult[]]): Markup => {
    const [row] = rows;
    const observed = row.observed ? `: ${shorten(row.observed, 200)}` : '';
    return markup`<li><a href="#${checkAnchor(row)}">${row.title ?? row.id}</a>
      <small>${row.target}${inRoles(rows)} ${OUTCOME_WORDS[outcomeOf(row)]}${observed}</small></li>`;
  };
  const left = faults.length - MOST_FINDINGS_LISTED;
  return markup`<div class="card"><h2>What fails the run</h2><ul class="faults">
    ${faults.slice(0, MOST_FINDINGS_LISTED).map(item)}
    ${left > 0 && markup`<li><a href="#conformance">${left} more, in the matrix</a></li>`}
    </ul></div>`;
}

export function summarySection(run: Run, { tone, status, sentences, points }: Conclusion, styleOf: StyleOf): Markup {
  const byline = [
    run.startedAt && formatTime(run.startedAt),
    run.revision && [run.revision.branch, run.revision.commit.slice(0, 7)].filter(Boolean).join(' '),
    run.machine?.cores && count(run.machine.cores, 'core'),
  ];
  return markup`<section id="summary">
    <p class="byline"><span class="pill ${tone}">${status}</span>${byline.filter(Boolean).join(' · ')}</p>
    <h1>${sentences.map((sentence) => markup`<span>${sentence} </span>`)}</h1>
    ${points.length > 0 && markup`<ul class="points">${points.map((point) => markup`<li>${point}</li>`)}</ul>`}
    ${notes('warn', runNotes(run))}
    ${scoreboard(run, styleOf)}${findings(run)}${speedBoard(run, styleOf)}
    </section>`;
}
