import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { writeAtomic } from '../../common/write-atomic.js';
import type { Run } from '../schema/run.js';
import { isUrl, runFilePath } from './read-run.js';

function isInside(folder: string, path: string): boolean {
  const step = relative(folder, path);
  return step !== '' && !step.startsWith('..') && !isAbsolute(step);
}

/** Brings along the profiles that a report links to. A run file cannot make it reach outside either folder. */
export function copyProfiles(run: Run, sources: readonly string[], folder: string): void {
  const paths = run.loads.flatMap(({ profiles = [] }) => profiles.map(({ path }) => path));
  for (const source of sources.filter((each) => !isUrl(each))) {
    const home = dirname(runFilePath(source));
    for (const path of paths) {
      const [from, to] = [join(home, path), join(folder, path)];
      if (!existsSync(from) || !statSync(from).isFile() || resolve(from) === resolve(to)) continue;
      if (isInside(realpathSync(home), realpathSync(from)) && isInside(folder, to)) writeAtomic(to, readFileSync(from));
    }
  }
}
