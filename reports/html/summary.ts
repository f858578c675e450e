import {
  checksByTarget,
  faultsOf,
  inRoles,
  isFinding,
  OUTCOME_WORDS,
  outcomeOf,
  tally,
  targetNames,
} from '../analysis/cases.js';
import type { Conclusion } from '../analysis/conclusion.js';
import { groupBy } from '../analysis/group.js';
import { formatLatency, hasFixedRate, speedComparison, verdictWords } from '../analysis/loads.js';
import { runNotes } from '../analysis/notes.js';
import { type CaseResult, LEVELS } from '../schema/cases.js';
import type { LoadResult } from '../schema/loads.js';
import type { Run } from '../schema/run.js';
import { type Content, type Markup, markup } from '../text/markup.js';
import { count, formatNumber, formatRatio, formatTime, shorten } from '../text/words.js';
import { bar, stackedBar } from './charts/bar.js';
import { largest } from './charts/scale.js';
import { flag, throughput } from './load.js';
import { checkAnchor } from './matrix.js';
import { anchor, notes, table, targetLabel, toneOf } from './parts.js';

type StyleOf = (target: string) => string;

const MOST_FINDINGS_LISTED = 8;
const SPEED_SIGNS = { better: '▲', worse: '▼', 'no-difference': '≈' } as const;

function scoreboard(run: Run, styleOf: StyleOf): Content {
  if (run.cases.length === 0) return undefined;
  const targets = checksByTarget(run);
  const anyIs = (verdict: string): boolean => run.cases.some((row) => row.verdict === verdict);
  const rows = targets.map(([target, results], column) => {
    const { passed, failed, failedAt, errors, unsupported, applicable } = tally(results);
    const link = (amount: number, filter: string, tone: string): Content =>
      amount === 0
        ? markup`<span class="muted">0</span>`
        : markup`<a class="${tone}" href="#conformance?${filter}${targets.length > 1 && `&target=${column}`}">${formatNumber(amount)}</a>`;
    const version = run.targets.find(({ name }) => name === target)?.version?.match(/\d+(?:\.\d+)+/)?.[0];
    return [
      markup`${targetLabel(target, styleOf(target))}${version && markup` <span class="version">${shorten(version, 20)}</span>`}`,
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
  return markup`<div class="card"><h2>Checks</h2>${table({ label: 'Checks by target', style: 'barred', head, rows })}</div>`;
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

function speedCell(run: Run, load: LoadResult, most: number, style: string): Markup {
  const comparison = speedComparison(run, load);
  const ratio =
    comparison &&
    markup`<small class="${toneOf(comparison.verdict)}" title="${verdictWords(comparison)}">${formatRatio(comparison.ratio)} ${SPEED_SIGNS[comparison.verdict]}</small>`;
  if (hasFixedRate(load) && load.ok > 0)
    return markup`<div class="speed"><span>${flag(load)}p50 ${formatLatency(load.latencyMs.p50)}</span>${ratio}</div>`;
  return markup`<div class="speed"><span>${flag(load)}${throughput(load)}</span>${bar(load.requestsPerSecond, most, style)}${ratio}</div>`;
}

function speedBoard(run: Run, styleOf: StyleOf): Content {
  if (run.loads.length < 2) return undefined;
  const targets = targetNames(run);
  const rows = [...groupBy(run.loads, ({ workload }) => workload)].map(([workload, loads]) => {
    const most = largest(loads.map((load) => load.requestsPerSecond));
    return [
      markup`<a href="#${anchor('load', workload)}">${workload}</a>`,
      ...targets
        .map((target) => loads.find((load) => load.target === target))
        .map((load) => load && speedCell(run, load, most, styleOf(load.target))),
    ];
  });
  const head = ['Workload', ...targets];
  const baselines = new Set(run.comparisons.map(({ baseline }) => baseline));
  return markup`<div class="card"><h2>Requests a second ${baselines.size === 1 && markup`<small>and the ratio to ${[...baselines]} in paired rounds: ▲ faster, ▼ slower, ≈ no clear difference</small>`}</h2>${table(
    {
      label: 'Throughput by workload and target',
      style: 'even',
      head,
      heading: (name, column) => (column === 0 ? name : targetLabel(name, styleOf(name))),
      rows,
      wordColumns: head.length,
    },
  )}</div>`;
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
