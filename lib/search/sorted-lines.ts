import { checkCount, illegalArgument } from '../arguments.js';
import { warnOfUnknownOptions } from '../option-names.js';
import type { AbortOptions } from '../wait/options.js';
import { runAsync } from '../wait/run.js';
import { unchanging } from '../memory/storage.js';
import { MappedFile } from '../mapped/mapped-file.js';
import { Batcher } from './batcher.js';
import { LineTable } from './line-table.js';
import { checkEncoding, encodePrefix } from './line-text.js';
import type { ProgressOptions } from './progress.js';

/** Options of {@link SortedLines}. */
export interface SortedLinesOptions {
  /** Where the first line starts, in bytes, to skip a header; 0 by default. */
  offset?: number | undefined;
  /** The encoding of the lines and of string prefixes: `utf8` (the default), `latin1` or `ascii`. */
  encoding?: string | undefined;
}

/**
 * Binary search by prefix over a text file whose lines are in byte order, as `LC_ALL=C sort` leaves them.
 * Lines end in LF or CRLF, and the last needs neither. A byte-order mark and blank lines at the end are ignored.
 * Bytes that are not valid in the encoding are returned as U+FFFD, with one warning.
 *
 * A line may have up to 1 MiB. A call that meets a longer one gives an `IOError` with the code
 * `ERR_LINE_TOO_LONG`. If the file is cut short, every call gives the right result or a `MappingFaultError`.
 */
export class SortedLines {
  readonly #encoding: string;
  readonly #table: LineTable;
  readonly #batcher: Batcher<string | undefined>;

  /**
   * Reads only the start and the end of the file. Lines that are appended later are not searched.
   * @throws IllegalArgumentError if the file is UTF-16, or its lines end in CR alone.
   */
  constructor(file: MappedFile, options?: SortedLinesOptions) {
    if (!(file instanceof MappedFile)) throw illegalArgument('file', 'a MappedFile', file);
    const { offset = 0, encoding = 'utf8' } = warnOfUnknownOptions(options, ['offset', 'encoding']);
    this.#encoding = checkEncoding(encoding);
    this.#table = new LineTable(file, checkCount('offset', offset, file.size()), this.#encoding);
    this.#batcher = new Batcher(this.#table.source, this.#table);
  }

  /**
   * The first line that starts with `prefix`, without its line end, or `undefined`. It never waits for the disk on
   * the event loop, and calls made together are searched as one batch. A call made before `close()` still gets its
   * answer.
   */
  get(prefix: string | Uint8Array, options?: AbortOptions): Promise<string | undefined> {
    return this.#batcher.get(() => encodePrefix(prefix, this.#encoding), options);
  }

  /** {@link get}, blocking. */
  getSync(prefix: string | Uint8Array): string | undefined {
    return this.#table.startingWith(encodePrefix(prefix, this.#encoding)).next().value;
  }

  /** All lines that start with `prefix`, in order and without their line ends. Each step may wait for the disk. */
  startingWith(prefix: string | Uint8Array): IterableIterator<string> {
    const bytes = unchanging(encodePrefix(prefix, this.#encoding));
    this.#table.source.open();
    return this.#table.startingWith(bytes);
  }

  /** The file position of the first line that is not below `prefix`, or of the end of the lines if there is none. */
  lowerBound(prefix: string | Uint8Array): number {
    return this.#table.lowerBound(encodePrefix(prefix, this.#encoding));
  }

  /**
   * The file position of the first line that is below the one before it, or -1 if all are in order. The usual
   * cause of disorder is a locale's order: sort the file again with `LC_ALL=C sort`.
   */
  verify(options?: ProgressOptions): Promise<number> {
    return runAsync(() => this.#table.verify(options));
  }
}
