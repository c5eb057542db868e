import { fstatSync, realpathSync, stat, statSync, type BigIntStats } from 'node:fs';
import { constants } from 'node:os';
import { checkPath, type Path } from '../arguments.js';
import type { OpenFile } from '../channel/open-file.js';
import { fromNodeError } from '../errors.js';
import { fsCall, succeeded, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { FileSpan } from './file-span.js';
import { Mapping } from './mapping.js';

/** What has happened to a mapped file, or to its path. */
export type FileChange = 'replaced' | 'removed' | 'truncated' | 'grown' | 'modified';

/** Not `path.resolve`, which would take `link/..` for the directory that holds the link. */
export function absolute(path: Path): Buffer {
  const name = Buffer.from(checkPath(path));
  if (name[0] === 0x2f) return name;
  try {
    // `process.cwd` garbles a name that is not UTF-8.
    const folder = process.cwd().includes('\ufffd') ? realpathSync.native('.', 'buffer') : process.cwd();
    return Buffer.concat([Buffer.from(folder), Buffer.from('/'), name]);
  } catch {
    // The working directory has been removed.
    return name;
  }
}

/** Compares the file at a path with the one that was mapped from it. */
export class ChangeTracker {
  readonly #path: Buffer;
  #seen!: BigIntStats;

  constructor(path: Path) {
    this.#path = absolute(path);
  }

  /** Takes the file as it is now for unchanged, and says whether it had been modified since the last time. */
  reset(file: OpenFile | Mapping): boolean {
    const before = this.#seen as BigIntStats | undefined;
    try {
      this.#seen = fstatSync(file.fd, { bigint: true });
    } catch (error) {
      // If the file has gone stale on NFS, this throws the MappingFaultError that says so.
      if (file instanceof Mapping) file.fileSize();
      throw fromNodeError(error, String(this.#path));
    }
    return before?.mtimeNs !== this.#seen.mtimeNs;
  }

  *change({ size: known, mapping }: FileSpan, run: Run): Steps<FileChange | undefined> {
    const path = this.#path;
    const seen = this.#seen;
    const { source } = mapping;
    let now = seen;
    const result = yield fsCall(
      run,
      () => (now = statSync(path, { bigint: true })),
      (done) => {
        stat(path, { bigint: true }, (error, status) => {
          now = status;
          done(error);
        });
      },
    );
    if (result === -constants.errno.ENOENT || result === -constants.errno.ENOTDIR) return 'removed';
    succeeded(result, 'stat', source.path);
    if (now.ino !== seen.ino || now.dev !== seen.dev) return 'replaced';
    if (source.kind !== 'file') return undefined;
    if (now.size < known) return 'truncated';
    if (now.size > known) return 'grown';
    return now.mtimeNs === seen.mtimeNs ? undefined : 'modified';
  }
}
