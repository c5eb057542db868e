import { constants } from 'node:fs';
import type { Path } from '../arguments.js';
import { addon } from '../addon/addon.js';
import { BLOCKING, inBackground, runAsync, runSync, succeeded, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { AbortOptions } from '../wait/options.js';
import { closeQuietly, openPath } from '../channel/open.js';

function* sync(path: Path, run: Run): Steps<void> {
  const directory = yield* openPath(path, constants.O_RDONLY | constants.O_DIRECTORY, 0, run);
  try {
    succeeded(yield addon().syncFile(directory.handle(), true, run.background), 'fsync', directory.path);
  } finally {
    closeQuietly(directory);
  }
}

/**
 * Writes a directory's entries to the disk, which makes a create, rename or delete in it survive a crash.
 * @throws IOError, `ENOTDIR` if the path names no directory.
 */
export function syncDirectory(path: Path, options?: AbortOptions): Promise<void> {
  return runAsync(() => sync(path, inBackground(options)));
}

/** {@link syncDirectory}, blocking. */
export function syncDirectorySync(path: Path): void {
  runSync(sync(path, BLOCKING));
}
