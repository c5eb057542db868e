import { closedError, OverlappingFileLockError } from '../errors.js';
import type { OpenFile } from '../channel/open-file.js';
import type { LockHandle } from '../addon/file-calls.js';
import { addon } from '../addon/addon.js';
import { succeeded, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { Backoff } from '../wait/backoff.js';
import { Call, type PendingCall } from '../wait/call.js';
import { Deadline } from '../wait/deadline.js';
import { waitInLine } from './lock-lines.js';
import { DisjointRanges, endOf, type LockRange } from './lock-ranges.js';

// What this thread holds or waits for, by file and then by descriptor.
const claims = new Map<string, Map<number, DisjointRanges>>();

let unnamedObstacles = 0;

function kernelRangeOf(range: LockRange): [position: number, length: number, shared: boolean] {
  return [range.position, endOf(range) === Infinity ? 0 : range.size, range.shared];
}

/** The locks that one channel holds or waits for. */
export class LockTable {
  readonly #file: OpenFile;
  readonly #fd: number;
  readonly #isBorrowed: boolean;
  readonly #ranges = new Set<LockRange>();
  readonly #waiting = new Set<PendingCall>();
  #handle: LockHandle | undefined;
  #identity: string | undefined;

  /** The channels of one thread on one `fd` may not claim the same bytes. */
  constructor(file: OpenFile, fd: number, isBorrowed: boolean) {
    this.#file = file;
    this.#fd = fd;
    this.#isBorrowed = isBorrowed;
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
    const call = new Call(this.#wait(range, run), new Deadline(run, 'lock'));
    yield run.background ? call.run(this.#waiting) : call.runSync();
  }

  release(range: LockRange): void {
    if (!range.held) return;
    succeeded(addon().unlock(this.#locks(), range.position), 'fcntl', this.#file.path);
    this.#forget(range);
  }

  /** Ends the waits with `ClosedChannelError`. */
  stopWaiting(): void {
    for (const call of this.#waiting) call.stop(closedError(this.#file.path));
  }

  releaseAll(): void {
    if (this.#handle !== undefined) addon().closeLocks(this.#handle);
    for (const range of this.#ranges) this.#forget(range);
  }

  #locks(): LockHandle {
    return (this.#handle ??= addon().openLocks(this.#file.handle(), this.#fd, this.#isBorrowed));
  }

  #fileKey(): string {
    return (this.#identity ??= `${this.#file.status().dev}:${this.#file.status().ino}`);
  }

  #refuseOverlap(range: LockRange, other: LockRange | undefined, holder: string): void {
    if (other === undefined) return;
    throw new OverlappingFileLockError(
      `The range of ${range.size} bytes at ${range.position} of ${this.#file.name} overlaps a lock of ${other.size} bytes at ${other.position} ${holder}`,
    );
  }

  #claim(range: LockRange): void {
    const ofFile = claims.get(this.#fileKey()) ?? new Map<number, DisjointRanges>();
    const ofDescriptor = ofFile.get(this.#fd) ?? new DisjointRanges();
    // The kernel would merge the two, and releasing either would then free part of the other.
    this.#refuseOverlap(range, ofDescriptor.findOverlap(range), 'of this channel');
    ofDescriptor.add(range);
    claims.set(this.#fileKey(), ofFile.set(this.#fd, ofDescriptor));
    this.#ranges.add(range);
  }

  #forget(range: LockRange): void {
    range.held = false;
    this.#ranges.delete(range);
    const ofFile = claims.get(this.#fileKey());
    const ofDescriptor = ofFile?.get(this.#fd);
    ofDescriptor?.delete(range);
    if (ofDescriptor?.isEmpty) ofFile?.delete(this.#fd);
    if (ofFile?.size === 0) claims.delete(this.#fileKey());
  }

  #set(range: LockRange): boolean {
    const result = addon().tryLock(this.#locks(), ...kernelRangeOf(range));
    return (range.held = succeeded(result, 'fcntl', this.#file.path) === 1);
  }

  *#wait(range: LockRange, run: Run): Steps<number> {
    this.#claim(range);
    try {
      yield* run.background ? this.#waitInLine(range) : this.#block(range);
      return 0;
    } finally {
      if (!range.held) this.#forget(range);
    }
  }

  #waitInLine(range: LockRange): Steps<void> {
    // A waiter whose obstacle the kernel cannot name stands alone.
    const unnamed = unnamedObstacles++;
    return waitInLine(
      () => this.#set(range),
      () => `${this.#fileKey()} ${addon().lockObstacle(this.#locks(), ...kernelRangeOf(range)) ?? unnamed}`,
    );
  }

  *#block(range: LockRange): Steps<void> {
    if (this.#set(range)) return;
    for (const ranges of claims.get(this.#fileKey())?.values() ?? []) {
      const conflict = ranges.findOverlap(range, (other) => other.held && !(other.shared && range.shared));
      this.#refuseOverlap(range, conflict, 'of this thread, so blocking for it would never end');
    }
    for (let pauses = 0; !this.#set(range); pauses++) yield new Backoff(pauses, 1, 20);
  }
}
