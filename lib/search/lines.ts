// Lines as the items of a search.
import { show } from '../arguments.js';
import { addon } from '../addon/addon.js';
import type { NativeFormat } from '../addon/search-calls.js';
import { decodeString, encodeString } from '../text/strings.js';
import { spanOf } from '../mapped/file-accessors.js';
import type { MappedFile } from '../mapped/mapped-file.js';
import type { Answers } from './answers.js';
import { adviceOn, fitOf } from './fit.js';
import type { Items, KeptKey, Sample } from './items.js';
import { LINE_ORDERS, type LineKeys, type LineOrder } from './line-keys.js';
import { endOfLines, LF, startOfLines, UTF8_MARK } from './line-text.js';

const COMMON_SEPARATORS = ['\t', ',', '|', ';', ' ', ':', '='].map((separator) => Buffer.from(separator));
const NO_SEPARATOR = Buffer.alloc(0);

export class Lines implements Items<string> {
  readonly format: NativeFormat;
  readonly unit = 1;
  readonly lead = 1;
  readonly usualSize = 256;
  readonly offset: number;
  readonly size: number;
  readonly isOpenEnded: boolean;
  readonly #keys: LineKeys;
  readonly #name: string;
  readonly #startsWithMark: boolean;
  #hasWarned = false;

  /** Reads only the start and the end of the part of the file from `offset` up to `end`. */
  constructor(file: MappedFile, offset: number, end: number, keys: LineKeys) {
    this.#keys = keys;
    this.#name = spanOf(file).mapping.source.name;
    this.format = nativeFormat(keys.order, keys.separator ?? NO_SEPARATOR);
    this.offset = startOfLines(file, offset, end);
    this.#startsWithMark = this.offset > offset;
    const last = endOfLines(file, this.offset, end);
    this.size = last - this.offset;
    this.isOpenEnded = this.size > 0 && last === file.size() && file.get(last - 1) !== LF;
    spanOf(file).mapping.checkFault(0, end);
  }

  bytesOf(key: KeptKey): Uint8Array {
    return key as Uint8Array;
  }

  /** As in `getString`, malformed bytes become U+FFFD. They usually mean that the whole file has another encoding. */
  itemOf(answers: Answers, at: number): string {
    const bytes = answers.copies;
    const start = answers.start(at);
    const end = start + answers.size(at);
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
    return `the key ${show(decodeString(sample.bytes.subarray(0, end < 0 ? undefined : end), encoding))} ${place}`;
  }

  cureFor(all: readonly Sample[]): string {
    const hasMark = ({ bytes }: Sample): boolean => UTF8_MARK.equals(bytes.subarray(0, UTF8_MARK.length));
    const endsInZeros = all.at(-1)?.bytes[0] === 0;
    const samples = all.slice(0, endsInZeros ? -1 : undefined).filter((sample) => !hasMark(sample));
    const { order, separator } = this.#keys;
    // A separator that most lines lack is part of some keys.
    const separators = COMMON_SEPARATORS.filter(
      (candidate) => samples.filter(({ bytes }) => bytes.includes(candidate)).length > samples.length / 2,
    );
    const orders = [order, ...LINE_ORDERS.filter((other) => other !== order)];
    const fits = [undefined, ...separators].flatMap((otherSeparator) =>
      orders.flatMap((compare) => {
        const fit = fitOf(nativeFormat(compare, otherSeparator ?? separator ?? NO_SEPARATOR), samples);
        if (fit === undefined) return [];
        const options = [
          otherSeparator && `separator: ${show(String(otherSeparator))}`,
          compare === order ? undefined : `compare: '${compare}'`,
          fit.start === undefined ? undefined : `offset: ${this.offset + fit.start}`,
          fit.end === undefined ? undefined : `end: ${this.offset + fit.end}`,
        ];
        return { ...fit, options: options.filter((option) => option !== undefined) };
      }),
    );
    // By number, a line with a mark is 0, and sort puts it first.
    const mayBeMoved =
      order === 'numeric' && this.#startsWithMark && fits.at(0)?.start === samples.at(1)?.position;
    const cures = [
      (all.some(hasMark) || mayBeMoved) &&
        'Sorting has moved a byte-order mark along with its line: remove the mark, and sort the file again.',
      endsInZeros &&
        `It ends in zeros, as a file does that was made too large: truncate it, or give { end: ${this.offset + (all.at(-1)?.position ?? 0)} }.`,
      adviceOn(fits),
    ];
    return (
      cures.filter(Boolean).join(' ') ||
      "It is in no order that can be searched, and may be in a locale's: sort it again with LC_ALL=C sort."
    );
  }
}

function nativeFormat(order: LineOrder, separator: Uint8Array): NativeFormat {
  return { order: addon().search.lineOrder[order], separator };
}
