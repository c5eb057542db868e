import { constants, totalmem } from 'node:os';
import { addon } from '../addon/addon.js';
import { systemError } from '../errors.js';
import type { NativeMemory } from '../memory/native-memory.js';
import { lockFailureCause, mapCountCause } from './diagnosis.js';
import type { MappingSource } from './mapping-source.js';

type Range = readonly [start: number, end: number];

/** What a lock needs of the mapping through which it is made. */
type Holder = Pick<NativeMemory, 'handle' | 'size' | 'retain' | 'release'>;

/**
 * The pages of a window or a file that are locked in memory. Locks do not nest: one `unlock` undoes any number.
 * A lock stays with the mapping through which it was made, also when the file moves on to another. That one shows
 * the same pages, and locking them through it would mean touching them all.
 */
export class LockedPages {
  /** Whole pages, apart from each other, in no order. */
  ranges: readonly Range[] = [];
  /** How many calls are still reading in the pages that they have locked. */
  loading = 0;
  /** The same ranges by their mapping, which is retained while it has any. */
  readonly #held = new Map<Holder, Range[]>();
  readonly #source: MappingSource;

  constructor(source: MappingSource) {
    this.#source = source;
  }

  /** Locks a range, whose pages the caller must then read in. Returns the parts that were not locked before. */
  lock(holder: Holder, offset: number, length: number): Range[] {
    if (length === 0) return [];
    const added = this.gapsIn(offset, length);
    this.#refuseMoreThanMemory([...this.ranges, ...added]);
    for (const [done, gap] of added.entries()) {
      const result = setLocked(holder, gap, true);
      if (result < 0) {
        for (const [start, end] of added.slice(0, done)) this.unlock(start, end - start);
        throw systemError(result, 'mlock', this.#source.path, lockFailureCause(result, length));
      }
      if (!this.#held.has(holder)) holder.retain();
      this.#held.set(holder, [...(this.#held.get(holder) ?? []), gap]);
    }
    const range = this.#pagesOf(offset, length);
    this.ranges = [...without(this.ranges, range), range];
    return added;
  }

  unlock(offset: number, length: number): void {
    if (length === 0) return;
    const range = this.#pagesOf(offset, length);
    for (const [holder, ranges] of this.#held) {
      const result = setLocked(holder, range, false);
      if (result < 0) throw systemError(result, 'munlock', this.#source.path, mapCountCause(result));
      const rest = without(ranges, range);
      if (rest.length > 0) this.#held.set(holder, rest);
      else if (this.#held.delete(holder)) holder.release();
    }
    this.ranges = without(this.ranges, range);
  }

  /** Unlocks the pages that lie wholly past `size`. For 0 this splits no mapping, and so cannot be refused. */
  clear(size = 0): void {
    const [, from] = this.#pagesOf(0, size);
    this.unlock(from, Number.MAX_SAFE_INTEGER - from);
  }

  /** The pages of a range that are not locked. */
  gapsIn(offset: number, length: number): Range[] {
    const range = this.#pagesOf(offset, length);
    const overlapping = this.ranges.filter(([start, end]) => start < range[1] && range[0] < end);
    const gaps: Range[] = [];
    let [from] = range;
    for (const [start, end] of [
      ...overlapping.sort(([left], [right]) => left - right),
      [range[1], range[1]],
    ]) {
      if (start > from) gaps.push([from, start]);
      from = end;
    }
    return gaps;
  }

  #pagesOf(offset: number, length: number): Range {
    const { pageSize } = this.#source;
    return [offset - (offset % pageSize), Math.ceil((offset + length) / pageSize) * pageSize];
  }

  // A process that may lock without limit would be killed for want of memory.
  #refuseMoreThanMemory(ranges: Range[]): void {
    const total = ranges.reduce((sum, [start, end]) => sum + end - start, 0);
    const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
    if (total <= memory - memory / 8) return;
    const hint = `${total} locked bytes would leave too little of the ${memory} bytes of memory, whatever RLIMIT_MEMLOCK allows`;
    throw systemError(-constants.errno.ENOMEM, 'mlock', this.#source.path, hint);
  }
}

function setLocked({ handle, size }: Holder, [start, end]: Range, locked: boolean): number {
  return start < size ? addon().setLocked(handle, start, Math.min(end, size) - start, locked) : 0;
}

function without(ranges: readonly Range[], [from, to]: Range): Range[] {
  const rest: Range[] = [];
  for (const range of ranges) {
    const [start, end] = range;
    if (end <= from || to <= start) rest.push(range);
    else {
      if (start < from) rest.push([start, from]);
      if (to < end) rest.push([to, end]);
    }
  }
  return rest;
}
