import { Buffer } from 'node:buffer';
import { MAX_CAPACITY } from '../arguments.js';
import { IllegalArgumentError } from '../errors.js';

export const SHARED_ROOM = 64 << 10;

/** The most items that one piece of a range has. */
export const MOST_ITEMS_IN_PIECE = 1024;

/** The positions of two items that are out of order. */
export type Disorder = [earlier: number, later: number];

/** An item as the file has it. */
export interface Sample {
  position: number;
  bytes: Buffer;
}

let shared: Answers | undefined;

/** What one call of the addon has found: `count` answers, and `room` bytes for the copies of their items. */
export class Answers {
  /** Each is one of the addon's `searchOutcomes`. */
  readonly outcomes: Float64Array;
  readonly positions: Float64Array;
  /** Where the copy of each item starts in {@link copies}. */
  readonly starts: Float64Array;
  readonly sizes: Float64Array;
  /** The addon puts a {@link Disorder} here, or negative numbers if it has met none. */
  readonly disorder: Float64Array;
  readonly copies: Buffer;

  constructor(count: number, room: number) {
    if (room > MAX_CAPACITY)
      throw new IllegalArgumentError(`A record of ${room} bytes is too large to copy: use indexOf`);
    // All share one ArrayBuffer, since making one costs as much as a lookup. A large copy may be given away.
    const isLarge = room > SHARED_ROOM;
    const memory = new ArrayBuffer(8 * (4 * count + 2) + (isLarge ? 0 : room));
    const numbers = (at: number, length = count): Float64Array =>
      new Float64Array(memory, 8 * at * count, length);
    [this.outcomes, this.positions, this.starts, this.sizes] = [
      numbers(0),
      numbers(1),
      numbers(2),
      numbers(3),
    ];
    this.disorder = numbers(4, 2);
    this.copies = isLarge ? Buffer.allocUnsafeSlow(room) : Buffer.from(memory, memory.byteLength - room);
  }

  /** For a call on this thread, whose answers are all taken before the next call. */
  static shared(): Answers {
    return (shared ??= new Answers(MOST_ITEMS_IN_PIECE + 1, SHARED_ROOM));
  }

  /** An item, or only its first bytes, in memory that no later call overwrites. */
  sample(at: number, mostBytes = Infinity): Sample {
    const bytes = this.copies.subarray(
      this.starts[at],
      this.starts[at] + Math.min(this.sizes[at], mostBytes),
    );
    return { position: this.positions[at], bytes: Buffer.from(bytes) };
  }

  metDisorder(): Disorder | undefined {
    return this.disorder[1] < 0 ? undefined : [this.disorder[0], this.disorder[1]];
  }
}
