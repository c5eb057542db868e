import { illegalArgument } from '../arguments.js';
import { Bound } from '../addon/search-calls.js';
import type { AbortOptions } from '../wait/options.js';
import { BLOCKING, inBackground, runAsync, runSync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { afterArrayAccess } from '../memory/storage.js';
import type { ByteBuffer } from '../buffer/byte-buffer.js';
import { arrayName } from '../buffer/element.js';
import type { MappedFile } from '../mapped/mapped-file.js';
import { Batcher } from './batcher.js';
import { copyKeys, packKeys, type IndexKey, type IndexKeys, type KeyFormat } from './index-keys.js';
import { checkLayout, type SortedIndexOptions } from './layout.js';
import type { ProgressOptions } from './progress.js';
import { RecordTable } from './record-table.js';
import { SearchedBytes } from './searched-bytes.js';

/**
 * Binary search over fixed-size records that are sorted by key, ascending. It never writes to them.
 * Results are record numbers: record `n` starts at `offset + n * stride`. If the file is cut short, every call
 * gives the right result or a `MappingFaultError`.
 */
export class SortedIndex {
  readonly #format: KeyFormat;
  readonly #table: RecordTable;
  readonly #batcher: Batcher<Buffer | undefined>;

  /**
   * Of a `ByteBuffer` it uses the bytes from index 0 to the limit. The number of records is fixed here.
   * @throws IllegalArgumentError if the layout does not fit.
   */
  constructor(source: MappedFile | ByteBuffer, options: SortedIndexOptions) {
    const bytes = SearchedBytes.of(source);
    const layout = checkLayout(options, source.order());
    this.#format = layout.format;
    this.#table = new RecordTable(bytes, layout);
    this.#batcher = new Batcher(bytes, this.#table);
  }

  /** The number of records. */
  count(): number {
    return this.#table.count;
  }

  /** The first record whose key is at least `key`, or {@link count} if there is none. */
  lowerBound(key: IndexKey): number {
    return this.#table.find(this.#format.encode(key), Bound.lower);
  }

  /** The first record whose key is above `key`, or {@link count} if there is none. */
  upperBound(key: IndexKey): number {
    return this.#table.find(this.#format.encode(key), Bound.upper);
  }

  /** The first record whose key equals `key`, or -1. */
  indexOf(key: IndexKey): number {
    return this.#table.find(this.#format.encode(key), Bound.exact);
  }

  /**
   * A copy of the first record whose key equals `key`, or `undefined`. It never waits for the disk on the event
   * loop, and calls made together are searched as one batch. A call made before `close()` still gets its answer.
   */
  get(key: IndexKey, options?: AbortOptions): Promise<Buffer | undefined> {
    return this.#batcher.get(() => this.#format.encode(key), options);
  }

  /** {@link get}, blocking. */
  getSync(key: IndexKey): Buffer | undefined {
    return this.#table.copyOne(this.#format.encode(key));
  }

  /** What {@link get} gives for each of `keys`, which may also be a plain array. It may be reused at once. */
  getMany(keys: IndexKeys | readonly IndexKey[], options?: AbortOptions): Promise<(Buffer | undefined)[]> {
    return runAsync(() => {
      const run = inBackground(options);
      const bytes = Array.isArray(keys) ? packKeys(this.#format, keys) : copyKeys(this.#format, keys);
      return this.#table.copyMany(bytes, run);
    });
  }

  /**
   * The lower bounds of many keys in any order, several times as fast as one by one. Mapped and direct data
   * is searched off the event loop, so cold pages do not stall it. `keys` may be reused at once.
   * @param out Takes the results, from index 0, once all are known; a new array by default.
   */
  lowerBounds(keys: IndexKeys, out?: Float64Array, options?: AbortOptions): Promise<Float64Array>;
  /** {@link lowerBounds} into a new array. */
  lowerBounds(keys: IndexKeys, options: AbortOptions): Promise<Float64Array>;
  lowerBounds(
    keys: IndexKeys,
    out?: Float64Array | AbortOptions,
    options?: AbortOptions,
  ): Promise<Float64Array> {
    // An object with no length is the options. `instanceof` would fail for one from another realm.
    const outIsOptions =
      options === undefined && !['length', 'byteLength'].some((name) => name in Object(out));
    return runAsync(() =>
      outIsOptions
        ? this.#batch(keys, undefined, inBackground(out as AbortOptions))
        : this.#batch(keys, out, inBackground(options)),
    );
  }

  /** {@link lowerBounds}, blocking. */
  lowerBoundsSync(keys: IndexKeys, out?: Float64Array): Float64Array {
    return runSync(this.#batch(keys, out, BLOCKING));
  }

  /**
   * Reads the records once and keeps the first key of each page in memory, so that a lookup then touches one
   * page. That takes 0.42% of the data for keys of up to 8 bytes, until the source is closed. It is only a hint:
   * records that are rewritten later still give right results. Closing the source ends the call early.
   * @throws OutOfMemoryError if there is no room for the directory. Lookups work without it.
   */
  warm(options?: ProgressOptions): Promise<void> {
    return runAsync(() => this.#table.warm(options));
  }

  /** The first record whose key is below the one before it, or -1 if all are in order. NaN sorts last. */
  verify(options?: ProgressOptions): Promise<number> {
    return runAsync(() => this.#table.verify(options));
  }

  *#batch(keys: unknown, out: unknown, run: Run): Steps<Float64Array> {
    const bytes = copyKeys(this.#format, keys);
    const count = bytes.length / this.#format.width;
    if (out === undefined) return yield* this.#table.lowerBounds(bytes, run);
    const target = out as Float64Array;
    if (arrayName(out) !== 'Float64Array' || target.length < count)
      throw illegalArgument('out', `a Float64Array with room for ${count} results`, out);
    target.set(yield* this.#table.lowerBounds(bytes, run));
    afterArrayAccess(target);
    return target;
  }
}
