import { closedError, OverlappingFileLockError } from '../errors.js';
import type { OpenFile } from '../channel/open-file.js';
import { LockKind } from '../addon/file-calls.js';
import { addon } from '../addon/addon.js';
import { succeeded, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { Backoff } from '../wait/backoff.js';
import { Call, type PendingCall } from '../wait/call.js';
import { Deadline } from '../wait/deadline.js';

/** The size of a lock that reaches to the end of the file, however it grows. */
export const TO_THE_END = Number.MAX_SAFE_INTEGER;

/** A lock that is held or waited for. */
export interface LockRange {
  readonly position: number;
  readonly size: number;
  readonly shared: boolean;
  held: boolean;
}

// The tables of this thread that have a lock, by file.
const tablesInUse = new Map<string, Set<LockTable>>();

function reachesTheEnd({ position, size }: LockRange): boolean {
  return size === 0 || position + size >= TO_THE_END;
}

export function overlaps(range: LockRange, position: number, end: number): boolean {
  return range.position < end && position < endOf(range);
}

function endOf(range: LockRange): number {
  return reachesTheEnd(range) ? Infinity : range.position + range.size;
}

/** The open-file-description locks of one channel. */
export class LockTable {
  readonly #file: OpenFile;
  readonly #fd: number;
  readonly #ranges = new Set<LockRange>();
  readonly #waiting = new Set<PendingCall>();

  /** Channels that borrow one `fd` are a single owner to the kernel. */
  constructor(file: OpenFile, fd: number) {
    this.#file = file;
    this.#fd = fd;
  }

  /** Whether the lock could be had at once. */
  tryAcquire(range: LockRange): boolean {
    this.#claim(range);
    try {
      return this.#set(range);
    } finally {
      if (!range.held) this.#forget(range);
    }
  }

  *acquire(range: LockRange, run: Run): Steps<void> {
    const call = new Call(this.#retry(range, run), new Deadline(run, 'lock'));
    yield run.background ? call.run(this.#waiting) : call.runSync();
  }

  release(range: LockRange): void {
    if (!range.held) return;
    succeeded(this.#call(range, LockKind.unlocked), 'fcntl', this.#file.path);
    this.#forget(range);
  }

  /** Ends the waits with `ClosedChannelError`. */
  stopWaiting(): void {
    for (const call of this.#waiting) call.stop(closedError(this.#file.path));
  }

  releaseAll(): void {
    for (const range of this.#ranges) {
      // A failure cannot stop the close, which releases the lock with the last reference to the file.
      if (range.held) this.#call(range, LockKind.unlocked);
      this.#forget(range);
    }
  }

  #identity(): string {
    const { dev, ino } = this.#file.status();
    return `${dev}:${ino}`;
  }

  #refuseOverlap(
    range: LockRange,
    matters: (table: LockTable, other: LockRange) => boolean,
    holder: string,
  ): void {
    for (const table of tablesInUse.get(this.#identity()) ?? []) {
      for (const other of table.#ranges) {
        if (!overlaps(other, range.position, endOf(range)) || !matters(table, other)) continue;
        throw new OverlappingFileLockError(
          `The range of ${range.size} bytes at ${range.position} of ${this.#file.name} overlaps a lock of ${other.size} bytes at ${other.position} ${holder}`,
        );
      }
    }
  }

  #claim(range: LockRange): void {
    // The kernel would merge the two, and releasing either would then free part of the other.
    this.#refuseOverlap(range, (table) => table.#fd === this.#fd, 'of this channel');
    this.#ranges.add(range);
    tablesInUse.set(this.#identity(), (tablesInUse.get(this.#identity()) ?? new Set<LockTable>()).add(this));
  }

  #forget(range: LockRange): void {
    range.held = false;
    this.#ranges.delete(range);
    const tables = tablesInUse.get(this.#identity());
    if (this.#ranges.size === 0) tables?.delete(this);
    if (tables?.size === 0) tablesInUse.delete(this.#identity());
  }

  #call(range: LockRange, kind: number): number {
    return addon().setLock(this.#file.shared(), kind, range.position, reachesTheEnd(range) ? 0 : range.size);
  }

  #set(range: LockRange): boolean {
    const result = this.#call(range, range.shared ? LockKind.shared : LockKind.exclusive);
    return (range.held = succeeded(result, 'fcntl', this.#file.path) === 1);
  }

  *#retry(range: LockRange, run: Run): Steps<number> {
    const conflicts = (_: LockTable, other: LockRange): boolean =>
      other.held && !(other.shared && range.shared);
    this.#claim(range);
    try {
      for (let pauses = 0; !this.#set(range); pauses++) {
        if (!run.background)
          this.#refuseOverlap(range, conflicts, 'of this thread, so blocking for it would never end');
        // The kernel's own wait would need a thread for each lock, and could not be aborted.
        yield new Backoff(pauses, 1, 20);
      }
      return 0;
    } finally {
      if (!range.held) this.#forget(range);
    }
  }
}
