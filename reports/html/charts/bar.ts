import { type Markup, markup } from '../../text/markup.js';
import { percentAlong } from './scale.js';

export interface Interval {
  readonly low: number;
  readonly high: number;
}

/** A bar from zero, for a table cell beside its figure, with a whisker over the interval. */
export function bar(value: number, most: number, style: string, interval?: Interval): Markup {
  const at = (amount: number): string => `${most > 0 ? percentAlong(amount, 0, most) : 0}%`;
  const cap = (amount: number): Markup | false =>
    amount <= most && markup`<line x1="${at(amount)}" x2="${at(amount)}" y1="3" y2="13"/>`;
  const whisker =
    interval &&
    markup`<line x1="${at(interval.low)}" x2="${at(interval.high)}" y1="8" y2="8"/>${cap(interval.low)}${cap(interval.high)}`;
  return markup`<svg class="bar ${style}" aria-hidden="true"><rect width="${at(value)}" height="16" rx="2"/>${whisker}</svg>`;
}

/** Shares of a whole, side by side. */
export function stackedBar(parts: readonly (readonly [style: string, amount: number])[]): Markup {
  return markup`<span class="stack" aria-hidden="true">${parts.map(
    ([style, amount]) => amount > 0 && markup`<i class="${style}" style="flex-grow:${amount}"></i>`,
  )}</span>`;
}
