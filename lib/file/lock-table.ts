import { closedError, OverlappingFileLockError } from '../errors.js';
import type { OpenFile } from '../channel/open-file.js';
import type { KernelLock, LockHandle } from '../addon/file-calls.js';
import { addon } from '../addon/addon.js';
import { succeeded, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { Backoff } from '../wait/backoff.js';
import { Call, type PendingCall } from '../wait/call.js';
import { Deadline } from '../wait/deadline.js';
import { LONGEST_PAUSE_MS, waitInLine } from './lock-lines.js';

/** The size of a lock that reaches to the end of the file, however it grows. */
export const TO_THE_END = Number.MAX_SAFE_INTEGER;

/** A lock as it was asked for. */
export interface LockRange {
  readonly position: number;
  readonly size: number;
  readonly shared: boolean;
}

export function endOf({ position, size }: LockRange): number {
  return size === 0 || position + size >= TO_THE_END ? Infinity : position + size;
}

/** The locks that one channel holds or waits for. native/core/file/locks.h keeps their ranges. */
export class LockTable {
  readonly #file: OpenFile;
  readonly #fd: number;
  readonly #isBorrowed: boolean;
  readonly #waiting = new Set<PendingCall>();
  #handle: LockHandle | undefined;

  /** The channels of one thread on one `fd` may not claim the same bytes. */
  constructor(file: OpenFile, fd: number, isBorrowed: boolean) {
    this.#file = file;
    this.#fd = fd;
    this.#isBorrowed = isBorrowed;
  }

  /** Whether the lock could be had at once. */
  tryAcquire(range: LockRange): boolean {
    const locks = this.#claim(range);
    let isHeld = false;
    try {
      return (isHeld = this.#try(locks, range));
    } finally {
      if (!isHeld) this.release(range);
    }
  }

  *acquire(range: LockRange, run: Run): Steps<void> {
    const call = new Call(this.#wait(range, run), new Deadline(run, 'lock'));
    yield run.background ? call.run(this.#waiting) : call.runSync();
  }

  release({ position }: LockRange): void {
    if (this.#handle !== undefined)
      succeeded(addon().dropLock(this.#handle, position), 'fcntl', this.#file.path);
  }

  /** Ends the waits with `ClosedChannelError`. */
  stopWaiting(): void {
    for (const call of this.#waiting) call.stop(closedError(this.#file.path));
  }

  releaseAll(): void {
    if (this.#handle !== undefined) addon().closeLocks(this.#handle);
    this.#handle = undefined;
  }

  #claim(range: LockRange): LockHandle {
    const locks = (this.#handle ??= addon().openLocks(this.#file.handle(), this.#fd, this.#isBorrowed));
    const length = endOf(range) === Infinity ? 0 : range.size;
    this.#refuseOverlap(
      range,
      addon().claimLock(locks, range.position, length, range.shared),
      'of this channel',
    );
    return locks;
  }

  #refuseOverlap(range: LockRange, other: KernelLock | undefined, holder: string): void {
    if (other === undefined) return;
    const size = other.length || TO_THE_END - other.position;
    throw new OverlappingFileLockError(
      `The range of ${range.size} bytes at ${range.position} of ${this.#file.name} overlaps a lock of ${size} bytes at ${other.position} ${holder}`,
    );
  }

  #try(locks: LockHandle, { position }: LockRange): boolean {
    return succeeded(addon().tryLock(locks, position), 'fcntl', this.#file.path) === 1;
  }

  *#wait(range: LockRange, run: Run): Steps<number> {
    const locks = this.#claim(range);
    const tryLock = (): boolean => this.#try(locks, range);
    try {
      if (run.background) {
        yield* waitInLine(tryLock, () => this.#obstacleOf(locks, range));
      } else if (!tryLock()) {
        const own = addon().ownLockObstacle(locks, range.position);
        this.#refuseOverlap(range, own, 'of this thread, so blocking for it would never end');
        for (let pauses = 0; !tryLock(); pauses++) yield new Backoff(pauses, 1, LONGEST_PAUSE_MS);
      }
      return 0;
    } catch (error) {
      this.release(range);
      throw error;
    }
  }

  /** Names the lock that is in the way. A waiter whose obstacle the kernel cannot name stands alone. */
  #obstacleOf(locks: LockHandle, range: LockRange): unknown {
    const obstacle = addon().lockObstacle(locks, range.position);
    const { dev, ino } = this.#file.status();
    return obstacle === undefined
      ? range
      : [dev, ino, obstacle.position, obstacle.length, obstacle.shared].join();
  }
}
