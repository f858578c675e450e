import type { Run } from '../schema/run.js';

/** Indented, but with one line for each of the many checks: that is smaller, and suits grep and diff. */
export function renderJson({ cases, ...rest }: Run): string {
  const rows = cases.map((row) => `\n    ${JSON.stringify(row)}`).join(',');
  return `${JSON.stringify(rest, null, 2).slice(0, -2)},\n  "cases": [${rows}${rows && '\n  '}]\n}\n`;
}
