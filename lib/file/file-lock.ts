import { checkBoolean, checkCount, noOverload } from '../arguments.js';
import type { OpenFile } from '../channel/open-file.js';
import type { FileChannel } from './file-channel.js';
import { endOf, TO_THE_END, type LockRange, type LockTable } from './lock-table.js';

/** The range and the kind of a lock: by default all of the file, however it grows, and exclusive. */
export type LockArguments =
  | []
  | [position: number]
  | [position: number, size: number]
  | [position: number, size: number, shared: boolean];

/** Checks the arguments of `lock`, and that the file was opened for that kind of lock. */
export function lockRangeOf(file: OpenFile, args: readonly unknown[]): LockRange {
  if (args.length > 3) throw noOverload(args.length);
  const shared = args.length > 2 && checkBoolean('shared', args[2]);
  if (shared) file.checkReadable();
  else file.checkWritable();
  const position = args.length > 0 ? checkCount('position', args[0]) : 0;
  const size = args.length > 1 ? checkCount('size', args[1]) : TO_THE_END - position;
  return { position, size, shared };
}

/** An advisory lock on a range of a file. It ends with `release()`, with its channel, or with the process. */
export class FileLock {
  readonly #channel: FileChannel;
  readonly #table: LockTable;
  readonly #range: LockRange;
  #isReleased = false;

  /** @internal */
  constructor(channel: FileChannel, table: LockTable, range: LockRange) {
    this.#channel = channel;
    this.#table = table;
    this.#range = range;
  }

  /** The channel that holds the lock. */
  channel(): FileChannel {
    return this.#channel;
  }

  /** The same as {@link channel}. */
  acquiredBy(): FileChannel {
    return this.#channel;
  }

  /** The first byte locked. */
  position(): number {
    return this.#range.position;
  }

  /** The number of bytes locked. A size of 0, or one that reaches 2^53 − 1, covers all that follows. */
  size(): number {
    return this.#range.size;
  }

  /** Whether others may hold shared locks on the range too. */
  isShared(): boolean {
    return this.#range.shared;
  }

  /** Whether the lock covers any of `size` bytes from `position`. */
  overlaps(position: number, size: number): boolean {
    const end = checkCount('position', position) + checkCount('size', size);
    return this.#range.position < end && position < endOf(this.#range);
  }

  /** Whether the lock is still held and its channel open. */
  isValid(): boolean {
    return !this.#isReleased && this.#channel.isOpen();
  }

  /** Gives the lock up. It does nothing if the lock has ended already. */
  release(): void {
    if (!this.#isReleased) this.#table.release(this.#range);
    this.#isReleased = true;
  }

  /** The same as {@link release}. */
  close(): void {
    this.release();
  }

  /** The same as {@link release}. */
  [Symbol.dispose](): void {
    this.release();
  }
}
