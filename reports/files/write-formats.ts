import { join } from 'node:path';
import { writeAtomic } from '../../common/write-atomic.js';
import { FORMATS } from '../formats/index.js';
import type { FormatName } from '../formats/names.js';
import type { Run } from '../schema/run.js';

/** Writes each format before rendering the next, so that a fault in a later one cannot cost the run file. Gives the paths. */
export function writeFormats(run: Run, folder: string, formats: Iterable<FormatName>): string[] {
  return [...new Set<FormatName>(['json', 'html', ...formats])].flatMap((format) =>
    Object.entries(FORMATS[format](run)).map(([name, content]) => {
      writeAtomic(join(folder, name), content);
      return name;
    }),
  );
}
