import type { Options } from 'yargs';

export const outputOptions = {
  out: {
    type: 'string',
    default: 'wireproof-report',
    requiresArg: true,
    group: 'Output:',
    describe: 'Folder for run.json, report.html and other formats',
  },
} as const satisfies Record<string, Options>;

export interface OutputArguments {
  readonly _?: readonly (string | number)[];
  readonly out?: string | undefined;
}
