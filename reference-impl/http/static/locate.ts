// A file is served only if its real path, with every link followed, lies within the root's real path.
import { type BigIntStats, constants } from 'node:fs';
import { type FileHandle, open, realpath } from 'node:fs/promises';
import { isAbsolute, join, relative, sep } from 'node:path';

export interface Found {
  readonly file: FileHandle;
  readonly stats: BigIntStats;
}

const ABSENT = new Set(['ENOENT', 'ENOTDIR', 'ELOOP', 'ENAMETOOLONG', 'EACCES', 'EPERM', 'ENXIO']);
/** Without O_NONBLOCK, opening a named pipe would wait for a writer. */
const OPEN_FLAGS = constants.O_RDONLY | (constants.O_NOFOLLOW ?? 0) | (constants.O_NONBLOCK ?? 0);
const FORBIDDEN = sep === '/' ? /[\0\\]/ : /[\0\\:]|[. ]$/;

function isServable(name: string, dotfiles: boolean): boolean {
  if (name === '' || name === '.' || name === '..' || FORBIDDEN.test(name)) return false;
  // RFC 8615
  return dotfiles || !name.startsWith('.') || name === '.well-known';
}

/** Opens what `names` lead to from `root`, which the caller must close, or gives undefined. */
export async function locate(root: string, names: readonly string[], dotfiles: boolean): Promise<Found | undefined> {
  if (!names.every((name) => isServable(name, dotfiles))) return undefined;
  let file: FileHandle | undefined;
  try {
    // Looked up each time: a deployment may point the root at another folder.
    const realRoot = await realpath(root);
    const path = await realpath(join(realRoot, names.join(sep)));
    const inside = relative(realRoot, path);
    if (isAbsolute(inside) || (inside !== '' && !inside.split(sep).every((name) => isServable(name, dotfiles)))) {
      return undefined;
    }
    file = await open(path, OPEN_FLAGS);
    return { file, stats: await file.stat({ bigint: true }) };
  } catch (error) {
    await file?.close();
    if (ABSENT.has(String((error as NodeJS.ErrnoException).code))) return undefined;
    throw error;
  }
}
