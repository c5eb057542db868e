/** The size of a lock that reaches to the end of the file, however it grows. */
export const TO_THE_END = Number.MAX_SAFE_INTEGER;

/** A lock that is held or waited for. */
export interface LockRange {
  readonly position: number;
  readonly size: number;
  readonly shared: boolean;
  held: boolean;
}

export function endOf({ position, size }: LockRange): number {
  return size === 0 || position + size >= TO_THE_END ? Infinity : position + size;
}

export function overlaps(range: LockRange, position: number, end: number): boolean {
  return range.position < end && position < endOf(range);
}

/** Ranges that do not overlap each other, in order of position. */
export class DisjointRanges {
  readonly #ranges: LockRange[] = [];

  get isEmpty(): boolean {
    return this.#ranges.length === 0;
  }

  /** The first range that overlaps `range` and that `matters`. */
  findOverlap(range: LockRange, matters?: (other: LockRange) => boolean): LockRange | undefined {
    const ranges = this.#ranges;
    for (let at = this.#indexOf(range); at < ranges.length && ranges[at].position < endOf(range); at++) {
      if (matters?.(ranges[at]) ?? true) return ranges[at];
    }
    return undefined;
  }

  add(range: LockRange): void {
    this.#ranges.splice(this.#indexOf(range), 0, range);
  }

  delete(range: LockRange): void {
    this.#ranges.splice(this.#indexOf(range), 1);
  }

  /** The index of the first range that ends after `position`. */
  #indexOf({ position }: LockRange): number {
    let low = 0;
    for (let high = this.#ranges.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (endOf(this.#ranges[middle]) > position) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
