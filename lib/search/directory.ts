import { OutOfMemoryError } from '../errors.js';
import { addon } from '../addon/addon.js';
import type { DirectoryHandle, TableLayout } from '../addon/search-calls.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { Mapping } from '../mapped/mapping.js';
import type { ProgressOptions } from './progress.js';
import { scan, type Scan } from './scan.js';
import type { SearchedBytes } from './searched-bytes.js';

const SOURCE_CLOSED = 1;

/** The directory of one index, from `warm` until its source is closed or the index is collected. */
export class Directory {
  handle: DirectoryHandle | undefined;
  readonly #source: SearchedBytes;
  #watchesSource = false;
  /** The user to whom the system has told the truth about the file's pages. A server may change its user later. */
  #trustedUser: number | undefined;

  constructor(source: SearchedBytes) {
    this.#source = source;
  }

  /** Whether a lookup can learn that its page is in memory, and so be answered on the event loop. */
  get seesPages(): boolean {
    return this.#trustedUser !== undefined && this.#trustedUser === process.geteuid?.();
  }

  /** Makes a new directory. Lookups use the old one until that is complete. */
  *build(
    lease: Lease,
    layout: TableLayout,
    records: Pick<Scan, 'count' | 'stride' | 'bytes'>,
    options: ProgressOptions | undefined,
  ): Steps<void> {
    const source = this.#source;
    const data = source.dataOf(lease);
    let spare = records.count === 0 ? undefined : addon().newDirectory(data, layout);
    const step: Scan['step'] = (begin, end, background) =>
      source.isClosed()
        ? SOURCE_CLOSED
        : addon().extendDirectory(data, layout, spare, begin, end, background);
    try {
      const result = yield* scan(source, lease, { ...records, goOn: 0, step }, options);
      if (result < 0)
        throw new OutOfMemoryError(`Cannot allocate a directory for ${records.bytes} bytes of records`);
      if (source.isClosed()) return;
      [spare, this.handle] = [this.handle, spare];
      const { memory } = lease;
      if (source.heap === undefined && memory instanceof Mapping && addon().canSeePages(memory.fd))
        this.#trustedUser = process.geteuid?.();
      if (!this.#watchesSource) source.onClose(releaserOf(new WeakRef(this)));
      this.#watchesSource = true;
    } finally {
      if (spare !== undefined) addon().releaseDirectory(spare);
    }
  }
}

// Weak, so that a file which stays open does not keep the directory of every index that it ever had.
function releaserOf(directory: WeakRef<Directory>): () => void {
  return () => {
    const handle = directory.deref()?.handle;
    if (handle !== undefined) addon().releaseDirectory(handle);
  };
}
