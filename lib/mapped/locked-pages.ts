import { constants, totalmem } from 'node:os';
import { addon } from '../addon/addon.js';
import type { MemoryHandle } from '../addon/handles.js';
import { systemError } from '../errors.js';
import { lockFailureCause, mapCountCause } from './diagnosis.js';

type Range = readonly [start: number, end: number];

/** The pages of one mapping that are locked in memory. Locks do not nest: one `unlock` undoes any number. */
export class LockedPages {
  /** Whole pages, apart from each other, in no order. */
  ranges: readonly Range[] = [];
  readonly #handle: MemoryHandle;
  readonly #size: number;
  readonly #path: string | undefined;

  constructor(handle: MemoryHandle, size: number, path: string | undefined) {
    this.#handle = handle;
    this.#size = size;
    this.#path = path;
  }

  /** Locks a range, whose pages the caller must then read in. Returns the parts that were not locked before. */
  lock(offset: number, length: number): Range[] {
    if (length === 0) return [];
    const range = this.#pagesOf(offset, length);
    const added = this.gapsIn(offset, length);
    this.#refuseMoreThanMemory([...this.ranges, ...added]);
    const result = addon().setLocked(this.#handle, offset, length, true);
    if (result < 0) throw systemError(result, 'mlock', this.#path, lockFailureCause(result, length));
    this.ranges = [...without(this.ranges, range), range];
    return added;
  }

  unlock(offset: number, length: number): void {
    if (length === 0) return;
    const result = addon().setLocked(this.#handle, offset, length, false);
    if (result < 0) throw systemError(result, 'munlock', this.#path, mapCountCause(result));
    this.ranges = without(this.ranges, this.#pagesOf(offset, length));
  }

  /** Unlocks all. This splits no mapping, and so cannot be refused. */
  clear(): void {
    if (this.ranges.length > 0) this.unlock(0, this.#size);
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
    const { pageSize } = addon();
    return [
      offset - (offset % pageSize),
      Math.min(Math.ceil((offset + length) / pageSize) * pageSize, this.#size),
    ];
  }

  // A process that may lock without limit would be killed for want of memory.
  #refuseMoreThanMemory(ranges: Range[]): void {
    const total = ranges.reduce((sum, [start, end]) => sum + end - start, 0);
    const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
    if (total <= memory - memory / 8) return;
    const hint = `${total} locked bytes would leave too little of the ${memory} bytes of memory, whatever RLIMIT_MEMLOCK allows`;
    throw systemError(-constants.errno.ENOMEM, 'mlock', this.#path, hint);
  }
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
