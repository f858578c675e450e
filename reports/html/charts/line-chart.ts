// Positions are percentages and only the lines are stretched, so a chart fits any width with its text at one size.
import { type Markup, markup } from '../../text/markup.js';
import type { Scale } from './scale.js';

export interface Point {
  readonly x: number;
  /** Null leaves a gap. */
  readonly y: number | null;
  /** Shown on hover. */
  readonly note: string;
  /** Drawn hollow and red: the figure comes with a fault. */
  readonly flagged?: boolean;
}

export interface Line {
  readonly name: string;
  /** From `seriesClass`. */
  readonly style: string;
  readonly points: readonly Point[];
}

export interface LineChart {
  readonly title: string;
  readonly subtitle: string;
  readonly lines: readonly Line[];
  x(values: readonly number[]): Scale;
  y(values: readonly number[]): Scale;
}

const SERIES_STYLES = 8;
const MOST_DOTS = 40;

/** The class that gives a target its colour and dashes, the same throughout a page. */
export function seriesClass(index: number): string {
  return `s${index % SERIES_STYLES}`;
}

function fromTop(y: Scale, value: number): string {
  return (100 - y.at(value)).toFixed(2);
}

function pathOf(points: readonly Point[], x: Scale, y: Scale): string {
  return points
    .map((point, index) => {
      if (point.y === null) return '';
      return `${points[index - 1]?.y == null ? 'M' : 'L'}${x.at(point.x)} ${fromTop(y, point.y)}`;
    })
    .join('');
}

function dotsOf({ name, style, points }: Line, x: Scale, y: Scale): Markup {
  const stride = Math.ceil(points.length / MOST_DOTS);
  const stands = (index: number): boolean => points[index - 1]?.y == null && points[index + 1]?.y == null;
  return markup`<g class="${style}">${points.map(
    (point, index) =>
      point.y !== null &&
      (index % stride === 0 || point.flagged || stands(index)) &&
      markup`<circle${point.flagged && markup` class="flagged"`} cx="${x.at(point.x)}%" cy="${fromTop(y, point.y)}%" r="3">
      <title>${name}: ${point.note}</title></circle>`,
  )}</g>`;
}

/** Nothing when there is no point to draw. */
export function lineChart(chart: LineChart): Markup | undefined {
  const lines = chart.lines.filter((line) => line.points.some((point) => point.y !== null));
  if (lines.length === 0) return undefined;
  const points = lines.flatMap((line) => line.points);
  const x = chart.x(points.map((point) => point.x));
  const y = chart.y(points.flatMap((point) => point.y ?? []));
  return markup`<figure>
    <figcaption><b>${chart.title}</b> ${chart.subtitle}</figcaption>
    <svg class="plot" role="img" aria-label="${chart.title}: ${chart.subtitle}">
    ${y.ticks.map(({ value, label }) => {
      const top = `${fromTop(y, value)}%`;
      return markup`<line x2="100%" y1="${top}" y2="${top}"/><text class="y" x="-8" y="${top}" dy="4">${label}</text>`;
    })}
    ${x.ticks.map(({ value, label }) => markup`<text x="${x.at(value)}%" y="100%" dy="20">${label}</text>`)}
    <svg viewBox="0 0 100 100" preserveAspectRatio="none">${lines.map(
      (line) => markup`<path class="${line.style}" d="${pathOf(line.points, x, y)}"/>`,
    )}</svg>
    ${lines.map((line) => dotsOf(line, x, y))}
    </svg>
    <ul class="legend">${lines.map(
      (line) => markup`<li><svg class="${line.style}" aria-hidden="true"><path d="M0 5H22"/></svg>${line.name}</li>`,
    )}</ul>
    </figure>`;
}
