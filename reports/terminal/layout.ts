import { printable } from '../../common/printable.js';
import type { TextTable } from '../analysis/tables.js';
import { shorten } from '../text/words.js';

const CODES = { bold: 1, dim: 2, bad: 31, good: 32, warn: 33, neutral: 1 } as const;
export type Style = keyof typeof CODES;

const WIDEST_CELL = 90;
const CELL_STYLES = new Map<string, Style>([
  ['better', 'good'],
  ['held', 'good'],
  ['fixed', 'good'],
  ['worse', 'bad'],
  ['missed', 'bad'],
  ['regression', 'bad'],
]);

export interface TerminalOptions {
  readonly colour: boolean;
  readonly width: number;
}

/** Gathers lines for a terminal. Every text passes through `printable` here, so none can carry an escape sequence. */
export class Screen {
  readonly width: number;
  readonly #colour: boolean;
  readonly #lines: string[] = [];

  constructor({ colour, width }: TerminalOptions) {
    this.#colour = colour;
    this.width = width;
  }

  #paint(text: string, style: Style | undefined): string {
    return this.#colour && style ? `\x1b[${CODES[style]}m${text}\x1b[0m` : text;
  }

  /** One line, never wrapped, so that a command in it can be copied. */
  line(...parts: readonly (string | readonly [text: string, style: Style])[]): void {
    this.#lines.push(
      parts
        .map((part) => (typeof part === 'string' ? printable(part) : this.#paint(printable(part[0]), part[1])))
        .join(''),
    );
  }

  gap(): void {
    if (this.#lines.at(-1) !== '') this.#lines.push('');
  }

  heading(text: string, aside = ''): void {
    this.gap();
    this.line([text, 'bold'], [aside && `  ${aside}`, 'dim']);
  }

  /** Wrapped at spaces, with later lines set under the first. */
  paragraph(prefix: string, text: string, style?: Style): void {
    const room = Math.max(20, this.width - prefix.length);
    const pieces = text
      .split('\n')
      .flatMap((line) => printable(line).match(new RegExp(`\\S.{0,${room - 1}}(?= |$)|\\S+`, 'g')) ?? []);
    for (const [index, piece] of pieces.entries()) {
      this.#lines.push((index === 0 ? printable(prefix) : ' '.repeat(prefix.length)) + this.#paint(piece, style));
    }
  }

  table({ head, rows, wordColumns }: TextTable, mostRows = Infinity): void {
    if (rows.length === 0) return;
    const grid = [head, ...rows.slice(0, mostRows)].map((row) =>
      row.map((cell) => shorten(printable(cell), WIDEST_CELL)),
    );
    const widths = head.map((_, column) => Math.max(...grid.map((row) => row[column]?.length ?? 0)));
    for (const [index, row] of grid.entries()) {
      const cells = row.map((cell, column) => {
        const padding = ' '.repeat((widths[column] ?? 0) - cell.length);
        const painted = this.#paint(cell, index === 0 ? 'dim' : CELL_STYLES.get(cell));
        return column < wordColumns ? painted + padding : padding + painted;
      });
      this.#lines.push(`  ${cells.join('  ')}`.trimEnd());
    }
    if (rows.length > mostRows) this.line([`  … and ${rows.length - mostRows} more in the report`, 'dim']);
  }

  toString(): string {
    return `${this.#lines.join('\n').replace(/^\n/, '')}\n`;
  }
}
