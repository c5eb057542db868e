// Records as the items of a search.
import { Buffer } from 'node:buffer';
import type { KeyType, NativeFormat } from '../addon/search-calls.js';
import { NATIVE_IS_LITTLE_ENDIAN } from '../buffer/byte-order.js';
import { unchanging } from '../memory/storage.js';
import { SHARED_ROOM, type Answers, type Sample } from './answers.js';
import { adviceOn, fitsOf } from './fit.js';
import type { Items, KeptKey } from './items.js';
import { countRecords, nativeLayout, type Layout } from './layout.js';

// V8 keeps an array of up to this size in its own heap, where it is cheap to make.
const LARGEST_ON_HEAP = 64;
const LONGEST_KEY_SHOWN = 40;
const OTHER_SIGN: Partial<Record<KeyType, KeyType>> = {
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
  readonly #layout: Layout;

  /** The last record may be shorter than the stride. */
  constructor(layout: Layout, dataSize: number) {
    this.#layout = layout;
    this.format = nativeLayout(layout);
    this.unit = this.usualSize = layout.stride;
    this.keyReach = layout.keyOffset + layout.format.width;
    this.offset = layout.offset;
    this.size = Math.min(countRecords(layout, dataSize) * layout.stride, dataSize - layout.offset);
  }

  keep(key: unknown): KeptKey {
    const bytes = this.#layout.format.encode(key);
    return typeof key === 'object' ? unchanging(bytes) : (key as number | bigint);
  }

  bytesOf(key: KeptKey): Uint8Array {
    return typeof key === 'object' ? key : this.#layout.format.encode(key);
  }

  itemOf(answers: Answers, at: number, alone: boolean): Buffer {
    const { copies } = answers;
    // V8 makes and fills a Buffer faster if it knows that these are 32-bit integers.
    const start = answers.starts[at] | 0;
    const size = answers.sizes[at] | 0;
    if (size > LARGEST_ON_HEAP) {
      // Room that was made for one large record alone is used for nothing else.
      if (size > SHARED_ROOM && size === copies.length) return copies;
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
    const zeros =
      written < samples.length
        ? 'It ends in zeros, as a file does that was made too large: truncate it, or give the count of its records.'
        : '';
    const { type } = layout.format;
    const otherOrder = `order: '${layout.swapped === NATIVE_IS_LITTLE_ENDIAN ? 'LITTLE' : 'BIG'}_ENDIAN'`;
    const fits = [type, OTHER_SIGN[type]].flatMap((keyType) =>
      (type === 'bytes' ? [false] : [false, true]).flatMap((swaps) => {
        if (keyType === undefined) return [];
        const format = { ...nativeLayout(layout), keyType, swapped: layout.swapped !== swaps };
        return fitsOf(samples.slice(0, written), format, [
          keyType !== type && `key: '${keyType}'`,
          swaps && otherOrder,
        ]);
      }),
    );
    // A count that was given has to shrink along with the header.
    const advice = adviceOn(fits, ({ start = 0, end = start > 0 ? layout.count : undefined }) => [
      start > 0 && `offset: ${layout.offset + start * layout.stride}`,
      end !== undefined && `count: ${end - start}`,
    ]);
    return `${zeros} ${advice}`.trim() || 'Check stride, keyOffset and offset, or sort it with sortRecords.';
  }
}
