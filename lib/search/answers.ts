import { Buffer } from 'node:buffer';
import { MAX_CAPACITY } from '../arguments.js';
import { IllegalArgumentError } from '../errors.js';
import { addon } from '../addon/addon.js';
import type { SearchConstants } from '../addon/search-calls.js';

const SHARED_ROOM = 64 << 10;

/** The most items that one piece of a range has. */
export const MOST_ITEMS_IN_PIECE = 1024;

/** An item as the file has it. */
export interface Sample {
  position: number;
  bytes: Buffer;
}

let shared: Answers | undefined;

/** What one call of the addon has found: `count` answers, and `room` bytes for the copies that they point to. */
export class Answers {
  readonly cells: Float64Array;
  readonly copies: Buffer;
  readonly #cell: SearchConstants['cell'] = addon().search.cell;
  readonly #perAnswer = this.#cell.perAnswer;
  readonly #outcome = this.#cell.firstAnswer + this.#cell.outcome;
  readonly #position = this.#cell.firstAnswer + this.#cell.position;
  readonly #start = this.#cell.firstAnswer + this.#cell.start;
  readonly #size = this.#cell.firstAnswer + this.#cell.size;

  constructor(count: number, room: number) {
    if (room > MAX_CAPACITY)
      throw new IllegalArgumentError(`A record of ${room} bytes is too large to copy: use indexOf`);
    // In one ArrayBuffer, since making one costs as much as a lookup. Large copies may be given away, and so have their own.
    const cells = this.#cell.firstAnswer + count * this.#perAnswer;
    const isLarge = room > SHARED_ROOM;
    const memory = new ArrayBuffer(8 * cells + (isLarge ? 0 : room));
    this.cells = new Float64Array(memory, 0, cells);
    this.copies = isLarge ? Buffer.allocUnsafeSlow(room) : Buffer.from(memory, 8 * cells);
  }

  /** For a call on this thread, whose answers are all taken before the next call. */
  static shared(): Answers {
    return (shared ??= new Answers(MOST_ITEMS_IN_PIECE + 1, SHARED_ROOM));
  }

  outcome(index: number): number {
    return this.cells[index * this.#perAnswer + this.#outcome];
  }

  position(index: number): number {
    return this.cells[index * this.#perAnswer + this.#position];
  }

  /** Where the item's copy starts in {@link copies}. */
  start(index: number): number {
    return this.cells[index * this.#perAnswer + this.#start];
  }

  size(index: number): number {
    return this.cells[index * this.#perAnswer + this.#size];
  }

  /** An item, or only its first bytes, in memory that no later call overwrites. */
  sample(index: number, mostBytes = Infinity): Sample {
    const start = this.start(index);
    const bytes = Buffer.from(this.copies.subarray(start, start + Math.min(this.size(index), mostBytes)));
    return { position: this.position(index), bytes };
  }

  /** Whether the copy of an item is large and fills {@link copies}, which may then be given away. */
  isAllOfCopies(index: number): boolean {
    return this.copies.length > SHARED_ROOM && this.size(index) === this.copies.length;
  }

  /** The positions of two items that the last call has met out of order, if any. */
  disorder(): [earlier: number, later: number] | undefined {
    const later = this.cells[this.#cell.later];
    return later < 0 ? undefined : [this.cells[this.#cell.earlier], later];
  }
}
