import { illegalArgument } from '../arguments.js';
import { refuseUnknownOptions, warnOfUnknownOptions } from '../option-names.js';
import { signalOf, type AbortOptions } from '../wait/options.js';
import { abortableRun, BLOCKING, runAsync, runSync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { afterArrayAccess, unchanging } from '../memory/storage.js';
import type { ByteBuffer } from '../buffer/byte-buffer.js';
import { arrayName } from '../buffer/element.js';
import type { MappedFile } from '../mapped/mapped-file.js';
import type { Selection } from './cursor.js';
import { copyKeys, packKeys, type IndexKey, type IndexKeys, type KeyFormat } from './index-keys.js';
import { checkLayout, type SortedIndexOptions } from './layout.js';
import { boundsOfMany, recordsOfMany } from './many-keys.js';
import { PROGRESS_OPTIONS, type ProgressOptions } from './progress.js';
import { Queries } from './queries.js';
import { RANGE_OPTIONS, selectionOf, type RangeOptions } from './range-options.js';
import { AwaitedRange, BlockingRange, type SortedRange } from './range.js';
import { Records } from './records.js';
import { verify, warm } from './scan.js';
import { mappingOf, SearchedBytes } from './searched-bytes.js';

/**
 * Binary search over fixed-size records that are sorted by key, ascending. It never writes to them.
 * Record `n` starts at `offset + n * stride`. If the file is cut short, every call gives the right result or a
 * `MappingFaultError`. Records that are found out of order give one `NIO_UNSORTED` warning.
 */
export class SortedIndex {
  readonly #format: KeyFormat;
  readonly #table: Queries<Buffer>;
  readonly #endsInsideRecord: boolean;

  /**
   * Of a `ByteBuffer` it uses the bytes from index 0 to the limit. The number of records is fixed here.
   * Without a `count`, data that ends inside a record gives a `NIO_PARTIAL_RECORD` warning.
   * @throws IllegalArgumentError if the layout does not fit.
   */
  constructor(source: MappedFile | ByteBuffer, options: SortedIndexOptions) {
    const bytes = new SearchedBytes(source);
    const layout = checkLayout(options, source.order());
    this.#format = layout.format;
    const records = new Records(layout, bytes.size);
    const spare = layout.count === undefined ? bytes.size - records.offset - records.size : 0;
    this.#endsInsideRecord = spare > 0;
    this.#table = new Queries(bytes, records);
    if (spare === 0) return;
    process.emitWarning(
      `${mappingOf(bytes.open())?.source.name ?? 'The buffer'} ends ${spare} bytes into a record of ${layout.stride}. ` +
        'It may have been cut short. If not, check stride, or leave a header out with offset and a footer with count.',
      { code: 'NIO_PARTIAL_RECORD' },
    );
  }

  /** The number of records. */
  count(): number {
    return this.#table.end;
  }

  /** The first record whose key is at least `key`, or {@link count} if there is none. */
  lowerBound(key: IndexKey): number {
    return this.#table.find('lowerBound', this.#format.encode(key));
  }

  /** The first record whose key is above `key`, or {@link count} if there is none. */
  upperBound(key: IndexKey): number {
    return this.#table.find('upperBound', this.#format.encode(key));
  }

  /** The first record whose key equals `key`, or -1. */
  indexOf(key: IndexKey): number {
    return this.#table.find('indexOf', this.#format.encode(key));
  }

  /**
   * A copy of the first record whose key equals `key`, or `undefined`. It never waits for the disk on the event
   * loop, and calls made together are searched as one batch. A call made before `close()` still gets its answer.
   */
  get(key: IndexKey, options?: AbortOptions): Promise<Buffer | undefined> {
    return this.#table.lookUp('get', key, options);
  }

  /** {@link get}, blocking. */
  getSync(key: IndexKey): Buffer | undefined {
    return this.#table.find('get', this.#format.encode(key));
  }

  /** A copy of the last record whose key is at most `key`, or `undefined`. It is served as {@link get} is. */
  floor(key: IndexKey, options?: AbortOptions): Promise<Buffer | undefined> {
    return this.#table.lookUp('floor', key, options);
  }

  /** {@link floor}, blocking. */
  floorSync(key: IndexKey): Buffer | undefined {
    return this.#table.find('floor', this.#format.encode(key));
  }

  /**
   * Copies of the records within some bounds, in order. It reads ahead in bounded pieces, and never waits for the
   * disk on the event loop. It holds the file, also after `close()`, until it ends, is left or is collected.
   */
  range(options?: RangeOptions<IndexKey>): SortedRange<Buffer> {
    return new AwaitedRange(this.#table, this.#select(options), {
      background: true,
      signal: signalOf(options),
    });
  }

  /** {@link range}, blocking. */
  rangeSync(options?: RangeOptions<IndexKey>): IterableIterator<Buffer> {
    return new BlockingRange(this.#table, this.#select(options), {
      background: false,
      signal: signalOf(options),
    });
  }

  /** What {@link get} gives for each of `keys`, which may also be a plain array. It may be reused at once. */
  getMany(keys: IndexKeys | readonly IndexKey[], options?: AbortOptions): Promise<(Buffer | undefined)[]> {
    return runAsync(() => {
      const run = abortableRun(options);
      const bytes = Array.isArray(keys) ? packKeys(this.#format, keys) : copyKeys(this.#format, keys);
      return recordsOfMany(this.#table, { bytes, count: bytes.length / this.#format.width }, run);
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
        ? this.#batch(keys, undefined, abortableRun(out as AbortOptions))
        : this.#batch(keys, out, abortableRun(options)),
    );
  }

  /** {@link lowerBounds}, blocking. */
  lowerBoundsSync(keys: IndexKeys, out?: Float64Array): Float64Array {
    return runSync(this.#batch(keys, out, BLOCKING));
  }

  /**
   * Reads the records once and keeps the first key of each page in memory, so that a lookup then touches one
   * page. Until the source is closed, that takes 0.42% of the data, and 0.2% more for each 8 bytes of a key after
   * its first 8, up to 6.5%. It is only a hint: records that are rewritten later still give right results.
   * It warns if the records are out of order. Closing the source ends the call early.
   * @throws OutOfMemoryError if there is no room for the directory. Lookups work without it.
   */
  warm(options?: ProgressOptions): Promise<void> {
    return runAsync(() => warm(this.#table, warnOfUnknownOptions(options, PROGRESS_OPTIONS)));
  }

  /**
   * The first record whose key is below the one before it, or -1 if all are in order. NaN sorts last. If the data
   * ends inside a record, and no `count` was given, it is at the latest that record, whose number is {@link count}.
   */
  async verify(options?: ProgressOptions): Promise<number> {
    const first = await runAsync(() => verify(this.#table, warnOfUnknownOptions(options, PROGRESS_OPTIONS)));
    return first < 0 && this.#endsInsideRecord ? this.count() : first;
  }

  #select(options: RangeOptions<IndexKey> | undefined): Selection {
    return selectionOf(refuseUnknownOptions(options, RANGE_OPTIONS), (key) =>
      unchanging(this.#format.encode(key)),
    );
  }

  *#batch(keys: unknown, out: unknown, run: Run): Steps<Float64Array> {
    const bytes = copyKeys(this.#format, keys);
    const count = bytes.length / this.#format.width;
    if (out === undefined) return yield* boundsOfMany(this.#table, { bytes, count }, run);
    const target = out as Float64Array;
    if (arrayName(out) !== 'Float64Array' || target.length < count)
      throw illegalArgument('out', `a Float64Array with room for ${count} results`, out);
    target.set(yield* boundsOfMany(this.#table, { bytes, count }, run));
    afterArrayAccess(target);
    return target;
  }
}
