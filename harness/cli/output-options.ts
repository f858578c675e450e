import type { InferredOptionTypes, Options } from 'yargs';
import { WireproofError } from '../../common/errors.js';
import { didYouMean } from '../../common/suggest.js';
import { FORMAT_NAMES, type FormatName, PRINTABLE_FORMATS } from '../../reports/formats/names.js';

export const DEFAULT_OUT = 'wireproof-report';
export const DEFAULT_TOLERANCE = 0.2;

const single = { type: 'string', requiresArg: true, group: 'Output:' } as const;

function formatNamed(name: string, known: readonly FormatName[], flag: string): FormatName {
  const format = known.find((each) => each === name);
  if (format) return format;
  const hint = didYouMean(name === 'md' ? 'markdown' : name, known);
  throw new WireproofError('USAGE', `${flag} cannot be "${name}".`, `${hint}It takes ${known.join(', ')}.`);
}

function parseFormats(values: readonly string[]): FormatName[] {
  const names = values.flatMap((value) => value.split(',')).map((name) => name.trim().toLowerCase());
  return names.flatMap((name) => (name === 'all' ? FORMAT_NAMES : formatNamed(name, FORMAT_NAMES, '--format')));
}

function parseTolerance(value: string): number {
  const percent = Number(/^(\d+(?:\.\d+)?)%$/.exec(value)?.[1]);
  if (percent < 100) return percent / 100;
  throw new WireproofError('USAGE', `--tolerance cannot be "${value}".`, 'Give a percentage below 100, such as 10%.');
}

export const outputOptions = {
  out: {
    ...single,
    alias: 'o',
    default: DEFAULT_OUT,
    describe: 'The folder for run.json, report.html and other formats',
  },
  format: {
    type: 'string',
    array: true,
    nargs: 1,
    coerce: parseFormats,
    group: 'Output:',
    describe: `Also write these, with commas between: ${FORMAT_NAMES.slice(2).join(', ')}, or all`,
  },
  stdout: {
    ...single,
    coerce: (name: string) => formatNamed(name, PRINTABLE_FORMATS, '--stdout'),
    describe: `Print one format, and send the tables to stderr: ${PRINTABLE_FORMATS.join(', ')}`,
  },
  baseline: { ...single, describe: 'An earlier run.json, as a file, folder or URL. A regression since then exits 1' },
  tolerance: {
    ...single,
    coerce: parseTolerance,
    defaultDescription: `${DEFAULT_TOLERANCE * 100}%`,
    describe: 'How much slower than the baseline is not yet a regression',
  },
} as const satisfies Record<string, Options>;

export type OutputArguments = Partial<InferredOptionTypes<typeof outputOptions>> & {
  readonly _?: readonly (string | number)[];
};
