// Records as the items of a search.
import { Buffer } from 'node:buffer';
import { addon } from '../addon/addon.js';
import type { NativeFormat } from '../addon/search-calls.js';
import { NATIVE_IS_LITTLE_ENDIAN } from '../buffer/byte-order.js';
import type { Answers, Sample } from './answers.js';
import { adviceOn, fitOf } from './fit.js';
import { keyFormat, type KeyFormat } from './index-keys.js';
import type { Items, KeptKey } from './items.js';
import { countRecords, type Layout } from './layout.js';

// V8 keeps an array of up to this size in its own heap, where it is cheap to make.
const LARGEST_ON_HEAP = 64;
const LONGEST_KEY_SHOWN = 40;
const OTHER_SIGN: Record<string, string | undefined> = {
  int32: 'uint32',
  uint32: 'int32',
  int64: 'uint64',
  uint64: 'int64',
};
const READERS = {
  int32: 'getInt32',
  uint32: 'getUint32',
  int64: 'getBigInt64',
  uint64: 'getBigUint64',
  float64: 'getFloat64',
} as const;

export class Records implements Items<Buffer> {
  readonly format: NativeFormat;
  readonly unit: number;
  readonly lead = 0;
  readonly usualSize: number;
  readonly keyReach: number;
  readonly offset: number;
  readonly size: number;
  readonly isOpenEnded = false;
  readonly #layout: Layout;

  /** The last record may be shorter than the stride. */
  constructor(layout: Layout, dataSize: number) {
    this.#layout = layout;
    this.format = nativeFormat(layout, layout.format, layout.swapped);
    this.unit = this.usualSize = layout.stride;
    this.keyReach = layout.keyOffset + layout.format.width;
    this.offset = layout.offset;
    this.size = Math.min(countRecords(layout, dataSize) * layout.stride, dataSize - layout.offset);
  }

  bytesOf(key: KeptKey): Uint8Array {
    return typeof key === 'object' ? key : this.#layout.format.encode(key);
  }

  itemOf(answers: Answers, at: number, alone: boolean): Buffer {
    const { copies } = answers;
    // As 32-bit integers, with which V8 makes and fills a Buffer faster.
    const start = answers.start(at) | 0;
    const size = answers.size(at) | 0;
    if (size > LARGEST_ON_HEAP) {
      if (answers.isAllOfCopies(at)) return copies;
      const copy = Buffer.allocUnsafe(size);
      copy.set(new Uint8Array(copies.buffer, copies.byteOffset + start, size));
      return copy;
    }
    // A record from Node's pool is quicker to make, but whoever keeps it keeps a whole slab of the pool.
    const copy = alone ? Buffer.alloc(size) : Buffer.allocUnsafe(size);
    for (let byte = 0; byte < size; byte++) copy[byte] = copies[start + byte];
    return copy;
  }

  describe(position: number, sample: Sample | undefined): string {
    if (sample === undefined) return `record ${position}`;
    const { format, keyOffset, swapped } = this.#layout;
    const bytes = sample.bytes.subarray(keyOffset, keyOffset + format.width);
    const key =
      format.type === 'bytes'
        ? `0x${bytes.toString('hex', 0, LONGEST_KEY_SHOWN)}${bytes.length > LONGEST_KEY_SHOWN ? '…' : ''}`
        : new DataView(bytes.buffer, bytes.byteOffset)[READERS[format.type]](
            0,
            swapped !== NATIVE_IS_LITTLE_ENDIAN,
          );
    return `the key ${key} of record ${position}`;
  }

  cureFor(samples: readonly Sample[]): string {
    const layout = this.#layout;
    const written = samples.findLastIndex(({ bytes }) => bytes.some((byte) => byte !== 0)) + 1;
    const cures = [];
    if (written < samples.length)
      cures.push(
        'It ends in zeros, as a file does that was made too large: truncate it, or give the count of its records.',
      );

    const { format, swapped } = layout;
    const otherSign = OTHER_SIGN[format.type];
    const otherOrder = `order: '${swapped === NATIVE_IS_LITTLE_ENDIAN ? 'LITTLE' : 'BIG'}_ENDIAN'`;
    const candidates: [options: string[], KeyFormat, swapped: boolean][] = [[[], format, swapped]];
    if (format.type !== 'bytes') candidates.push([[otherOrder], format, !swapped]);
    if (otherSign !== undefined) {
      const key = `key: '${otherSign}'`;
      candidates.push(
        [[key], keyFormat(otherSign), swapped],
        [[key, otherOrder], keyFormat(otherSign), !swapped],
      );
    }
    const fits = candidates.flatMap(([options, keys, isSwapped]) => {
      const fit = fitOf(nativeFormat(layout, keys, isSwapped), samples.slice(0, written));
      if (fit === undefined) return [];
      // A count that was given has to shrink along with the header.
      const { start = 0, end = start > 0 ? layout.count : undefined } = fit;
      const offset = start > 0 ? [`offset: ${layout.offset + start * layout.stride}`] : [];
      return {
        ...fit,
        options: [...options, ...offset, ...(end === undefined ? [] : [`count: ${end - start}`])],
      };
    });
    const advice = adviceOn(fits);
    if (advice !== undefined) cures.push(advice);
    return cures.join(' ') || 'Check stride, keyOffset and offset, or sort it with sortRecords.';
  }
}

function nativeFormat(
  { stride, keyOffset }: Layout,
  { type, width }: KeyFormat,
  swapped: boolean,
): NativeFormat {
  return { stride, keyOffset, keyType: addon().search.keyType[type], width, swapped };
}
