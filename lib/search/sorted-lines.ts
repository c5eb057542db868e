import { checkCount, illegalArgument } from '../arguments.js';
import { refuseUnknownOptions, warnOfUnknownOptions } from '../option-names.js';
import { signalOf, type AbortOptions } from '../wait/options.js';
import { BLOCKING, runAsync, runSync } from '../wait/run.js';
import { MappedFile } from '../mapped/mapped-file.js';
import { Cursor, type Selection } from './cursor.js';
import { LineKeys, type LineKey, type LineOrder } from './line-keys.js';
import { Lines } from './lines.js';
import { PROGRESS_OPTIONS, type ProgressOptions } from './progress.js';
import { Queries } from './queries.js';
import { RANGE_OPTIONS, selectionOf, type RangeOptions } from './range-options.js';
import { AwaitedRange, BlockingRange, type SortedRange } from './range.js';
import { verify, warm } from './scan.js';
import { SearchedBytes } from './searched-bytes.js';

/** Options of {@link SortedLines}. */
export interface SortedLinesOptions {
  /** Where the first line starts, in bytes, to skip a header; 0 by default. */
  offset?: number | undefined;
  /** Where the lines stop, in bytes, to leave out a footer; the file's size by default. */
  end?: number | undefined;
  /** The encoding of the lines and of keys that are strings: `utf8` (the default), `latin1` or `ascii`. */
  encoding?: string | undefined;
  /** A line's key is what stands before the first of these. Without one, it is the whole line. */
  separator?: string | undefined;
  /** The order of the keys; `'bytes'` by default. */
  compare?: LineOrder | undefined;
}

/** Which lines a range has. */
export interface LineRangeOptions extends RangeOptions<LineKey> {
  /** Only keys that start with this. It combines with the bounds, and is refused with `'numeric'`. */
  prefix?: string | Uint8Array | undefined;
}

const OPTIONS = ['offset', 'end', 'encoding', 'separator', 'compare'];
const LINE_RANGE_OPTIONS = [...RANGE_OPTIONS, 'prefix'];

/**
 * Binary search over a text file whose lines are sorted by their keys, as `LC_ALL=C sort` leaves them.
 * Lines end in LF or CRLF, and the last needs neither. A byte-order mark and blank lines at the end are ignored.
 * Bytes that are not valid in the encoding are returned as U+FFFD, with one warning. Lines that are found out of
 * order give one `NIO_UNSORTED` warning.
 *
 * A line may have up to 1 MiB. A call that meets a longer one gives an `IOError` with the code
 * `ERR_LINE_TOO_LONG`. If the file is cut short, every call gives the right result or a `MappingFaultError`.
 */
export class SortedLines {
  readonly #keys: LineKeys;
  readonly #table: Queries<string>;

  /**
   * Reads only the start and the end of the file. Lines that are appended later are not searched. If the last line
   * turns out to have been half written, a call that would return it fails with `ERR_LINE_UNFINISHED`.
   * @throws IllegalArgumentError if the file is UTF-16, or its lines end in CR alone.
   */
  constructor(file: MappedFile, options?: SortedLinesOptions) {
    if (!(file instanceof MappedFile)) throw illegalArgument('file', 'a MappedFile', file);
    const given = warnOfUnknownOptions(options, OPTIONS);
    const { offset = 0, end = file.size(), encoding = 'utf8', separator, compare = 'bytes' } = given;
    const keys = (this.#keys = new LineKeys(encoding, separator, compare));
    checkCount('offset', offset, checkCount('end', end, file.size()));
    this.#table = new Queries(new SearchedBytes(file), new Lines(file, offset, end, keys));
  }

  /**
   * The first line that starts with `prefix`, without its line end, or `undefined`. With a `separator` it is the
   * first line whose key is equal. It never waits for the disk on the event loop, and calls made together are searched
   * as one batch. A call made before `close()` still gets its answer.
   */
  get(prefix: string | Uint8Array, options?: AbortOptions): Promise<string | undefined>;
  /** With `'numeric'`, the first line whose key is the same number. */
  get(key: LineKey, options?: AbortOptions): Promise<string | undefined>;
  get(key: LineKey, options?: AbortOptions): Promise<string | undefined> {
    return this.#table.lookUp('get', key, options);
  }

  /** {@link get}, blocking. */
  getSync(prefix: string | Uint8Array): string | undefined;
  /** {@link get} of a number, blocking. */
  getSync(key: LineKey): string | undefined;
  getSync(key: LineKey): string | undefined {
    return this.#table.find('get', this.#keys.copyOf(key));
  }

  /** The last line whose key is at most `key`, or `undefined`. It is served as {@link get} is. */
  floor(key: LineKey, options?: AbortOptions): Promise<string | undefined> {
    return this.#table.lookUp('floor', key, options);
  }

  /** {@link floor}, blocking. */
  floorSync(key: LineKey): string | undefined {
    return this.#table.find('floor', this.#keys.copyOf(key));
  }

  /**
   * The lines within some bounds, in order. It reads ahead in bounded pieces, and never waits for the disk on the
   * event loop. It holds the file, also after `close()`, until it ends, is left or is collected.
   */
  range(options?: LineRangeOptions): SortedRange<string> {
    return new AwaitedRange(this.#table, this.#select(options), {
      background: true,
      signal: signalOf(options),
    });
  }

  /** {@link range}, blocking. */
  rangeSync(options?: LineRangeOptions): IterableIterator<string> {
    return new BlockingRange(this.#table, this.#select(options), {
      background: false,
      signal: signalOf(options),
    });
  }

  /** All lines whose key starts with `prefix`, as from {@link rangeSync}, but `close()` ends it with an error. */
  startingWith(prefix: string | Uint8Array): IterableIterator<string> {
    const selection = this.#keys.narrow({ reverse: false, limit: Infinity }, prefix);
    this.#table.source.open();
    return this.#whileOpen(Cursor.over(this.#table, selection));
  }

  /** The file position of the first line whose key is not below `prefix`, or of the end of the lines if there is none. */
  lowerBound(prefix: string | Uint8Array): number;
  /** The same for a number. */
  lowerBound(key: LineKey): number;
  lowerBound(key: LineKey): number {
    return this.#table.items.offset + this.#table.find('lowerBound', this.#keys.copyOf(key));
  }

  /**
   * Reads the lines once and keeps the start of the first key of each page in memory, so that a lookup then reads
   * one page or two. That takes 1.4% of the text, until the file is closed. It is only a hint: lines that are
   * rewritten later still give right results. It warns if the lines are out of order. Closing the file ends it early.
   * @throws OutOfMemoryError if there is no room for the directory. Lookups work without it.
   */
  warm(options?: ProgressOptions): Promise<void> {
    return runAsync(() => warm(this.#table, refuseUnknownOptions(options, PROGRESS_OPTIONS)));
  }

  /**
   * The file position of the first line whose key is below the one before it, or that starts with a byte-order mark,
   * or -1 if all are in order. The warning that {@link warm} gives names the likely cause.
   */
  async verify(options?: ProgressOptions): Promise<number> {
    const first = await runAsync(() => verify(this.#table, warnOfUnknownOptions(options, PROGRESS_OPTIONS)));
    return first < 0 ? first : this.#table.items.offset + first;
  }

  /** Unlike a range, it does not hold the file. */
  *#whileOpen(cursor: Cursor<string>): Generator<string, undefined, undefined> {
    while (!cursor.isOver) {
      for (const line of runSync(cursor.read(this.#table.source.open(), BLOCKING))) {
        yield line;
        this.#table.source.open();
      }
    }
  }

  #select(options: LineRangeOptions | undefined): Selection {
    const given = refuseUnknownOptions(options, LINE_RANGE_OPTIONS);
    const selection = selectionOf(given, (key) => this.#keys.copyOf(key));
    return given.prefix === undefined ? selection : this.#keys.narrow(selection, given.prefix);
  }
}
