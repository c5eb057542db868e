// Lines as the items of a search.
import { show } from '../arguments.js';
import type { NativeFormat } from '../addon/search-calls.js';
import { decodeString, encodeString } from '../text/strings.js';
import { spanOf } from '../mapped/file-accessors.js';
import type { MappedFile } from '../mapped/mapped-file.js';
import type { Answers, Sample } from './answers.js';
import { adviceOn, fitsOf, leftOutBy, type Fit } from './fit.js';
import type { Items, KeptKey } from './items.js';
import { LINE_ORDERS, type LineKeys, type LineOrder } from './line-keys.js';
import { endOfLines, firstLines, startOfLines, UTF8_MARK } from './line-text.js';

const COMMON_SEPARATORS = ['\t', ';', '|', ',', ' ', ':', '='].map((separator) => Buffer.from(separator));
const NO_SEPARATOR = Buffer.alloc(0);
const SORT_FLAGS = { bytes: '', ignoreCase: 'f', numeric: 'n' };

export class Lines implements Items<string> {
  readonly format: NativeFormat;
  readonly unit = 1;
  readonly lead = 1;
  readonly usualSize = 256;
  readonly keyReach = Infinity;
  readonly offset: number;
  readonly size: number;
  readonly #keys: LineKeys;
  readonly #name: string;
  readonly #startsWithMark: boolean;
  #hasWarned = false;

  /** Reads only the start and the end of the part of the file from `offset` up to `end`. */
  constructor(file: MappedFile, offset: number, end: number, keys: LineKeys) {
    this.#keys = keys;
    this.#name = spanOf(file).mapping.source.name;
    this.format = { order: keys.order, separator: keys.separator ?? NO_SEPARATOR };
    this.offset = startOfLines(file, offset, end);
    this.#startsWithMark = this.offset > offset;
    const last = endOfLines(file, this.offset, end);
    this.size = last - this.offset;
    const mismatch = mismatchOf(firstLines(file, this.offset, last), keys);
    spanOf(file).mapping.checkFault(0, end);
    if (mismatch !== undefined)
      process.emitWarning(`Lookups in ${this.#name} may miss keys: ${mismatch}`, {
        code: 'NIO_KEY_MISMATCH',
      });
  }

  keep(key: unknown): KeptKey {
    return this.#keys.copyOf(key);
  }

  bytesOf(key: KeptKey): Uint8Array {
    return key as Uint8Array;
  }

  /** As in `getString`, malformed bytes become U+FFFD. They usually mean that the whole file has another encoding. */
  itemOf(answers: Answers, at: number): string {
    const bytes = answers.copies;
    const start = answers.starts[at];
    const end = start + answers.sizes[at];
    const quick = this.#keys.isUtf8 ? bytes.toString(undefined, start, end) : undefined;
    if (quick?.includes('\ufffd') === false) return quick;
    const { encoding } = this.#keys;
    const raw = bytes.subarray(start, end);
    const line = decodeString(raw, encoding);
    if (!this.#hasWarned && line.includes('\ufffd') && !raw.equals(encodeString(line, encoding))) {
      this.#hasWarned = true;
      process.emitWarning(
        `The line ${show(line)} of ${this.#name} is not valid ${encoding}. If the file is in a one-byte encoding, ` +
          "open it with { encoding: 'latin1' }.",
        { code: 'NIO_MALFORMED_TEXT' },
      );
    }
    return line;
  }

  describe(position: number, sample: Sample | undefined): string {
    const place = `at position ${this.offset + position}`;
    if (sample === undefined) return `the line ${place}`;
    const { separator, encoding } = this.#keys;
    const end = separator === undefined ? -1 : sample.bytes.indexOf(separator);
    const key = decodeString(sample.bytes.subarray(0, end < 0 ? undefined : end), encoding);
    // A tail of zeros would fill the screen.
    return `the key ${show(key.replace(/^(\0{3})\0+$/, '$1…'))} ${place}`;
  }

  cureFor(all: readonly Sample[]): string {
    const hasMark = ({ bytes }: Sample): boolean => UTF8_MARK.equals(bytes.subarray(0, UTF8_MARK.length));
    const endsInZeros = all.at(-1)?.bytes[0] === 0;
    const samples = all
      .slice(0, endsInZeros ? -1 : undefined)
      .filter((sample) => !hasMark(sample) && sample.bytes.length > 0);
    const { order, separator } = this.#keys;
    const fits = this.#fitsOf(samples);
    const isRestInOrder = fits.some((fit) => fit.changes.length + leftOutBy(fit).length === 0);
    // `sort -n` takes a line with a byte-order mark for 0, and so leaves it first, where it looks like a header.
    const mayBeMoved =
      order === 'numeric' && this.#startsWithMark && fits.at(0)?.start === samples.at(1)?.position;
    const sortAgain = `sort it again with ${sortCommand(order, separator)}`;
    const isSortedByWholeLines =
      separator &&
      !isRestInOrder &&
      fitsOf(samples, { order, separator: NO_SEPARATOR }).some((fit) => leftOutBy(fit).length === 0);
    const cures = [
      (all.some(hasMark) || mayBeMoved) &&
        'Sorting has moved a byte-order mark along with its line: remove the mark, and sort the file again.',
      endsInZeros &&
        `It ends in zeros, as a file does that was made too large: truncate it, or give { end: ${this.offset + (all.at(-1)?.position ?? 0)} }.`,
      isRestInOrder && all.some(({ bytes }) => bytes.length === 0) && 'It has blank lines: remove them.',
      isSortedByWholeLines
        ? `It seems to be sorted by whole lines, and not by keys: give no separator, or ${sortAgain}.`
        : adviceOn(fits, ({ start, end }) => [
            start !== undefined && `offset: ${this.offset + start}`,
            end !== undefined && `end: ${this.offset + end}`,
          ]),
    ];
    return (
      cures.filter(Boolean).join(' ') ||
      `It is in no order that can be searched, and may be in a locale's: ${sortAgain}.`
    );
  }

  /** The options with which `samples` are in order. If those that the caller gave are among them, they come first. */
  #fitsOf(samples: readonly Sample[]): Fit[] {
    const { order, separator } = this.#keys;
    // A separator that most lines lack is part of some keys.
    const separators = COMMON_SEPARATORS.filter(
      (candidate) => samples.filter(({ bytes }) => bytes.includes(candidate)).length > samples.length / 2,
    );
    const orders = [order, ...LINE_ORDERS.filter((other) => other !== order)];
    return [undefined, ...separators].flatMap((other) =>
      orders.flatMap((compare) =>
        fitsOf(samples, { order: compare, separator: other ?? separator ?? NO_SEPARATOR }, [
          other !== undefined && `separator: ${show(String(other))}`,
          compare !== order && `compare: '${compare}'`,
        ]),
      ),
    );
  }
}

/** Says why the keys of these lines are not what the caller must have meant, even if they are in order. */
function mismatchOf(lines: readonly string[], { order, separator }: LineKeys): string | undefined {
  if (lines.length < 2) return undefined;
  if (order === 'numeric')
    return lines.every((line) => /^"-?\d/.test(line))
      ? 'its numbers stand in quotes, and so all count as 0. Write it without the quotes.'
      : undefined;
  if (separator === undefined || lines.some((line) => line.includes(separator.toString('latin1'))))
    return undefined;
  const other = COMMON_SEPARATORS.map(String).find((candidate) =>
    lines.every((line) => line.includes(candidate)),
  );
  return other && `its first lines lack the separator. It seems to need { separator: ${show(other)} }.`;
}

function sortCommand(order: LineOrder, separator: Buffer | undefined): string {
  const flag = SORT_FLAGS[order];
  if (separator === undefined) return `LC_ALL=C sort${flag && ` -s -${flag}`}`;
  const quoted = show(String(separator));
  // A shell reads an escape such as \t only after a dollar sign.
  return `LC_ALL=C sort -s -t ${quoted.includes('\\') ? '$' : ''}${quoted} -k1,1${flag}`;
}
