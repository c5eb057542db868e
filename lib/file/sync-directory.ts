import { constants } from 'node:fs';
import { constants as os } from 'node:os';
import type { Path } from '../arguments.js';
import { systemError } from '../errors.js';
import { addon } from '../addon/addon.js';
import { abortableRun, BLOCKING, runAsync, runSync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { AbortOptions } from '../wait/options.js';
import { closeQuietly, openPath } from '../channel/open.js';

const { EINVAL, ENOSYS, ENOTSUP } = os.errno;
const CANNOT_SYNC = 'this file system cannot sync a directory, so a new name in it may not survive a crash';

function* sync(path: Path, run: Run): Steps<void> {
  const directory = yield* openPath(path, constants.O_RDONLY | constants.O_DIRECTORY, 0, run);
  try {
    const result = yield addon().syncFile(directory.handle(), true, run.background);
    const hint = [EINVAL, ENOSYS, ENOTSUP].includes(-result) ? CANNOT_SYNC : undefined;
    if (result < 0) throw systemError(result, 'fsync', directory.path, hint);
  } finally {
    closeQuietly(directory);
  }
}

/**
 * Writes a directory's entries to the disk, which makes a create, rename or delete in it survive a crash.
 * @throws IOError, `ENOTDIR` if the path names no directory, or `EINVAL` if its file system cannot sync one.
 */
export function syncDirectory(path: Path, options?: AbortOptions): Promise<void> {
  return runAsync(() => sync(path, abortableRun(options)));
}

/** {@link syncDirectory}, blocking. */
export function syncDirectorySync(path: Path): void {
  runSync(sync(path, BLOCKING));
}
