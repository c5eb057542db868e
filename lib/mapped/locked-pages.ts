import { constants, totalmem } from 'node:os';
import { addon } from '../addon/addon.js';
import { systemError } from '../errors.js';
import type { NativeMemory } from '../memory/native-memory.js';
import type { Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { lockFailureCause, mapCountCause } from './diagnosis.js';
import type { MappingSource } from './mapping-source.js';

interface Range {
  readonly start: number;
  readonly end: number;
}

/** Whole pages, and the mapping through which they were locked. That is retained while it has any. */
interface Lock extends Range {
  readonly holder: NativeMemory;
}

/**
 * The pages of a window or a file that are locked in memory. Locks do not nest: one `unlock` undoes any number.
 * A lock stays with the mapping through which it was made, also when the file moves on to another. That one shows
 * the same pages, and locking them through it would mean touching them all.
 */
export class LockedPages {
  /** In order, and without overlaps. */
  locks: readonly Lock[] = [];
  /** How many calls are still reading in the pages that they have locked. */
  loading = 0;

  constructor(readonly source: MappingSource) {}

  /** Locks a range, whose pages the caller must then read in. Returns the parts that were not locked before. */
  lock(holder: NativeMemory, offset: number, length: number): Range[] {
    const gaps = this.gapsIn(offset, length);
    this.#refuseMoreThanMemory([...this.locks, ...gaps]);
    for (const [done, gap] of gaps.entries()) {
      const result = setLocked(holder, gap, true);
      if (result < 0) {
        for (const { start, end } of gaps.slice(0, done)) this.unlock(start, end - start);
        throw systemError(result, 'mlock', this.source.path, lockFailureCause(result, length));
      }
      if (!this.isHeldBy(holder)) holder.retain();
      this.locks = [...this.locks, { ...gap, holder }].sort((left, right) => left.start - right.start);
    }
    return gaps;
  }

  unlock(offset: number, length: number): void {
    if (length === 0) return;
    const range = this.#pagesOf(offset, length);
    for (const holder of new Set(this.locks.map((lock) => lock.holder))) {
      const result = setLocked(holder, range, false);
      if (result < 0) throw systemError(result, 'munlock', this.source.path, mapCountCause(result));
      this.locks = this.locks.flatMap((lock) => (lock.holder === holder ? without(lock, range) : lock));
      if (!this.isHeldBy(holder)) holder.release();
    }
  }

  /** Unlocks the pages that lie wholly past `size`. For 0 this splits no mapping, and so cannot be refused. */
  clear(size = 0): void {
    const from = this.#pagesOf(0, size).end;
    this.unlock(from, Number.MAX_SAFE_INTEGER - from);
  }

  /** Unlocks what a cut to `size` has removed, and reads in again what it may have unmapped before that. */
  *afterCut(size: number, run: Run): Steps<void> {
    this.clear(size);
    // The kernel unmaps the whole folio that holds the new end, and a folio is at most what one page table maps.
    const from = size - this.source.pageSize ** 2 / 8;
    const loads = this.locks.flatMap(({ holder, start, end }) => {
      const [first, last] = [Math.max(start, from), Math.min(end, size, holder.size)];
      return first < last ? addon().load(holder.handle, first, last - first, run.background) : [];
    });
    for (const load of loads) yield load;
  }

  /** The pages of a range that are not locked. */
  gapsIn(offset: number, length: number): Range[] {
    const gaps = length === 0 ? [] : [this.#pagesOf(offset, length)];
    for (const lock of this.locks) {
      const last = gaps.pop();
      if (last !== undefined) gaps.push(...without(last, lock));
    }
    return gaps;
  }

  /** Whether all of a range is locked and has been read in. Each lookup asks this, so it allocates nothing. */
  covers(offset: number, length: number): boolean {
    let covered = offset;
    for (const lock of this.locks) if (lock.start <= covered && covered < lock.end) covered = lock.end;
    return this.loading === 0 && covered >= offset + length;
  }

  isHeldBy(holder: NativeMemory): boolean {
    return this.locks.some((lock) => lock.holder === holder);
  }

  #pagesOf(offset: number, length: number): Range {
    const { pageSize } = this.source;
    return { start: offset - (offset % pageSize), end: Math.ceil((offset + length) / pageSize) * pageSize };
  }

  // A process that may lock without limit would be killed for want of memory.
  #refuseMoreThanMemory(ranges: Range[]): void {
    const total = ranges.reduce((sum, { start, end }) => sum + end - start, 0);
    const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
    if (total <= memory - memory / 8) return;
    const hint = `${total} locked bytes would leave too little of the ${memory} bytes of memory, whatever RLIMIT_MEMLOCK allows`;
    throw systemError(-constants.errno.ENOMEM, 'mlock', this.source.path, hint);
  }
}

function setLocked({ handle, size }: NativeMemory, { start, end }: Range, locked: boolean): number {
  return start < size ? addon().setLocked(handle, start, Math.min(end, size) - start, locked) : 0;
}

/** What is left of `range` before and after `hole`. */
function without<Part extends Range>(range: Part, hole: Range): Part[] {
  if (range.end <= hole.start || hole.end <= range.start) return [range];
  const before = range.start < hole.start ? [{ ...range, end: hole.start }] : [];
  return hole.end < range.end ? [...before, { ...range, start: hole.end }] : before;
}
