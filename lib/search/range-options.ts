import { checkBoolean, checkCount } from '../arguments.js';
import type { AbortOptions } from '../wait/options.js';
import type { Limit, Selection } from './cursor.js';

/** Which keys a range has. A bound that is `undefined` is no bound. */
export interface RangeOptions<Key> extends AbortOptions {
  /** Only keys above this one. It is not used if `gte` is given. */
  gt?: Key | undefined;
  /** Only keys from this one on. */
  gte?: Key | undefined;
  /** Only keys below this one. It is not used if `lte` is given. */
  lt?: Key | undefined;
  /** Only keys up to this one, and this one too. */
  lte?: Key | undefined;
  /** Start at the upper end, and give exactly the reverse order. */
  reverse?: boolean | undefined;
  /** The most results, counted from where the range starts; `Infinity` by default. */
  limit?: number | undefined;
}

export const RANGE_OPTIONS = ['gt', 'gte', 'lt', 'lte', 'reverse', 'limit', 'signal'];

/** Checks the options. `copyOf` checks a key, and gives bytes that nobody else has. */
export function selectionOf<Key>(
  { gt, gte, lt, lte, reverse = false, limit = Infinity }: RangeOptions<Key>,
  copyOf: (key: Key) => Uint8Array,
): Selection {
  const limitAt = (key: Key | undefined, upper: boolean): Limit | undefined =>
    key === undefined ? undefined : { key: copyOf(key), upper };
  // A bound that is not used is checked all the same.
  const [above, from, below, upTo] = [
    limitAt(gt, true),
    limitAt(gte, false),
    limitAt(lt, false),
    limitAt(lte, true),
  ];
  return {
    low: from ?? above,
    high: upTo ?? below,
    reverse: checkBoolean('reverse', reverse),
    limit: limit === Infinity ? limit : checkCount('limit', limit),
  };
}
