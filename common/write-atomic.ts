import { randomBytes } from 'node:crypto';
import { closeSync, fsyncSync, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf, WireproofError } from './errors.js';

function withScratchFile(folder: string, described: string, use: (scratch: string) => void): void {
  const scratch = join(folder, `.wireproof-${randomBytes(6).toString('hex')}.tmp`);
  let folderExists = false;
  try {
    mkdirSync(folder, { recursive: true });
    folderExists = true;
    use(scratch);
  } catch (cause) {
    throw new WireproofError(
      'CANNOT_WRITE',
      `Cannot write ${described}: ${messageOf(cause).replace(/, \w+ '.*$/s, '')}.`,
      'Choose a folder that you may write to, on a disk with free space.',
      { cause },
    );
  } finally {
    if (folderExists) rmSync(scratch, { force: true });
  }
}

/**
 * Replaces a file in one step, making its folder if need be: a reader sees the old content or the new, never a part.
 * It is synchronous so that it can finish inside a signal handler.
 */
export function writeAtomic(path: string, content: string | Uint8Array): void {
  withScratchFile(dirname(path), path, (scratch) => {
    const descriptor = openSync(scratch, 'wx');
    try {
      writeFileSync(descriptor, content);
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
    renameSync(scratch, path);
  });
}

/** Makes the folder and proves that files can be written in it, so that a long run does not fail at its end. */
export function ensureWritableFolder(folder: string): void {
  withScratchFile(folder, `to the folder ${folder}`, (scratch) => writeFileSync(scratch, '', { flag: 'wx' }));
}
