// How records lie in a file: the options that describe it, and their checks.
import { checkCount, checkPositive } from '../arguments.js';
import { IllegalArgumentError } from '../errors.js';
import { warnOfUnknownOptions } from '../option-names.js';
import type { NativeLayout } from '../addon/search-calls.js';
import { isLittleEndian, NATIVE_IS_LITTLE_ENDIAN, type ByteOrder } from '../buffer/byte-order.js';
import { keyFormat, type IndexKeyType, type KeyFormat } from './index-keys.js';

/** The layout of the records of a {@link SortedIndex}. */
export interface SortedIndexOptions {
  /** The type of a record's key. */
  key: IndexKeyType;
  /** Where the first record starts; 0 by default. */
  offset?: number | undefined;
  /** The number of records; by default as many whole ones as fit. The last needs only to hold its key. */
  count?: number | undefined;
  /** The size of a record; the key's width by default. */
  stride?: number | undefined;
  /** Where the key lies in a record; 0 by default. */
  keyOffset?: number | undefined;
  /** The byte order of number keys; the source's by default. */
  order?: ByteOrder | undefined;
}

/** Checked options, with the defaults filled in. */
export interface Layout {
  readonly format: KeyFormat;
  readonly offset: number;
  /** As the caller gave it. See {@link countRecords}. */
  readonly count: number | undefined;
  readonly stride: number;
  readonly keyOffset: number;
  /** Whether number keys are stored in the other byte order than this machine's. */
  readonly swapped: boolean;
}

const LAYOUT_OPTIONS = ['key', 'offset', 'count', 'stride', 'keyOffset', 'order'];

/** Makes every check that does not need the size of the data. */
export function checkLayout(options: SortedIndexOptions, defaultOrder: ByteOrder): Layout {
  const given = warnOfUnknownOptions(options, LAYOUT_OPTIONS);
  const format = keyFormat(given.key);
  const { offset = 0, count, keyOffset = 0, stride = format.width, order = defaultOrder } = given;
  if (checkCount('keyOffset', keyOffset) + format.width > checkPositive('stride', stride)) {
    throw new IllegalArgumentError(
      `A key of ${format.width} bytes at keyOffset ${keyOffset} does not fit a stride of ${stride}`,
    );
  }
  return {
    format,
    offset: checkCount('offset', offset),
    count: count === undefined ? undefined : checkCount('count', count),
    stride,
    keyOffset,
    swapped: isLittleEndian(order) !== NATIVE_IS_LITTLE_ENDIAN,
  };
}

export function nativeLayout({ stride, keyOffset, swapped, format }: Layout): NativeLayout {
  return { stride, keyOffset, swapped, keyType: format.type, keyWidth: format.width };
}

/**
 * The number of records in data of `size` bytes: the layout's `count`, or as many whole ones as fit.
 * @throws IllegalArgumentError if the offset, or the key of the last of `count` records, lies past the end.
 */
export function countRecords(layout: Layout, size: number): number {
  const { format, offset, count, stride, keyOffset } = layout;
  checkCount('offset', offset, size);
  if (count === undefined) return Math.floor((size - offset) / stride);
  if (offset + (count - 1) * stride + keyOffset + format.width > size) {
    throw new IllegalArgumentError(
      `${count} records of ${stride} bytes from offset ${offset} do not fit in ${size} bytes`,
    );
  }
  return count;
}
