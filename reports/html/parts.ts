import type { TextTable } from '../analysis/tables.js';
import { type Content, type Markup, markup } from '../text/markup.js';

/** A fragment id that stays readable, and differs whenever the names do. */
export function anchor(kind: string, name: string): string {
  return `${kind}:${name.replace(/[^\w/.@-]/g, (character) => `~${character.charCodeAt(0).toString(16)}~`)}`;
}

export interface Table {
  readonly label: string;
  readonly head: readonly string[];
  /** Dresses a column's name. */
  readonly heading?: (name: string, column: number) => Content;
  /** The first cell of each row is its header. */
  readonly rows: readonly (readonly Content[])[];
  readonly style?: string;
  /** How many columns, from the left, hold words and not figures. */
  readonly wordColumns?: number;
}

/** Scrolls sideways if need be, and on a phone becomes a block for each row. Columns that no row fills are left out. */
export function table({ label, head, heading = (name) => name, rows, style, wordColumns = 1 }: Table): Markup {
  const filled = head.map((_, column) => rows.some((row) => row[column] !== undefined && row[column] !== false));
  const columns = [...head.entries()].filter(([column]) => filled[column]);
  const align = (column: number): Content => column < wordColumns && markup` class="words"`;
  const cell = (content: Content, column: number, name: string): Markup =>
    column === 0
      ? markup`<th scope="row">${content}</th>`
      : markup`<td${align(column)} data-label="${name}">${content}</td>`;
  const top = columns.map(([column, name]) => markup`<th scope="col"${align(column)}>${heading(name, column)}</th>`);
  const body = rows.map((row) => markup`<tr>${columns.map(([column, name]) => cell(row[column], column, name))}</tr>`);
  return markup`<div class="scroll" role="group" aria-label="${label}" tabindex="0">
    <table class="${style}" style="--cells:${columns.length - 1}">
    <thead><tr>${top}</tr></thead><tbody>${body}</tbody>
    </table></div>`;
}

export function facts(pairs: readonly (readonly [label: string, value: Content])[]): Markup {
  return markup`<dl>${pairs.map(([label, value]) => Boolean(value) && markup`<dt>${label}</dt><dd>${value}</dd>`)}</dl>`;
}

export function command(line: string): Markup {
  return markup`<div class="command"><code>${line}</code><button type="button" data-copy>Copy</button></div>`;
}

export function notes(style: 'warn' | 'bad', lines: readonly Content[]): Content {
  return lines.length > 0 && markup`<ul class="notes ${style}">${lines.map((line) => markup`<li>${line}</li>`)}</ul>`;
}

export function targetLabel(name: string, style: string): Markup {
  return markup`<span class="target ${style}">${name}</span>`;
}

export function toneOf(word: string): string | undefined {
  if (['better', 'held', 'fixed', 'complete'].includes(word)) return 'good';
  return ['worse', 'missed', 'regression', 'lost', 'missing', 'late'].includes(word) ? 'bad' : undefined;
}

/** A table that the text formats have too, under a heading. `links` are for the rows' first cells. */
export function textTable(
  title: string,
  { head, rows, wordColumns }: TextTable,
  links: readonly string[] = [],
): Content {
  if (rows.length === 0) return undefined;
  const cells = rows.map(([first, ...rest], index) => [
    links[index] === undefined ? first : markup`<a href="#${links[index]}">${first}</a>`,
    ...rest.map((cell) => (toneOf(cell) ? markup`<b class="${toneOf(cell)}">${cell}</b>` : cell)),
  ]);
  return markup`<h4>${title}</h4>${table({ label: title, head, rows: cells, wordColumns })}`;
}

/** Gives a target's class, from `seriesClass`. */
export type StyleOf = (target: string) => string;

/** A figure with a smaller line under it. */
export function noted(figure: Content, note: Content): Markup {
  return markup`${figure}${Boolean(note) && markup`<small>${note}</small>`}`;
}

export function toned(tone: string | false | undefined, content: Content): Markup {
  return markup`<span class="${tone}">${content}</span>`;
}
