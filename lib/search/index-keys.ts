// The key types of a SortedIndex: how a caller's keys are checked and handed to the addon.
import { checkBytes, checkPositive, illegalArgument, MAX_CAPACITY } from '../arguments.js';
import { NATIVE_IS_LITTLE_ENDIAN } from '../buffer/byte-order.js';
import { arrayName } from '../buffer/element.js';
import { partOf, afterArrayAccess } from '../memory/storage.js';
import { IllegalArgumentError } from '../errors.js';
import type { KeyType } from '../addon/search-calls.js';

/** The type of a record's key. `{ bytes: n }` is compared unsigned, as `memcmp` does. */
export type IndexKeyType =
  | 'int32'
  | 'uint32'
  | 'int64'
  | 'uint64'
  | 'float64'
  | {
      /** The size of the key. */
      bytes: number;
    };

/** One key: a number, a `bigint` for the 64-bit integer types, or a `Uint8Array` of the key's width. */
export type IndexKey = number | bigint | Uint8Array;

/** Many keys: the typed array of the key type, or for `{ bytes: n }` a `Uint8Array` of keys back to back. */
export type IndexKeys = Int32Array | Uint32Array | BigInt64Array | BigUint64Array | Float64Array | Uint8Array;

export interface KeyFormat {
  readonly type: KeyType;
  readonly width: number;
  readonly arrayName: string;
  /** The key's bytes in native order, valid until the next call. */
  encode(key: unknown): Uint8Array;
}

const scratch = new ArrayBuffer(8);
const fourBytes = new Uint8Array(scratch, 0, 4);
const eightBytes = new Uint8Array(scratch);

function narrow(type: KeyType, cell: Int32Array | Uint32Array, range: string): KeyFormat {
  const encode = (key: unknown): Uint8Array => {
    if (typeof key === 'number') cell[0] = key;
    if (cell[0] !== key) throw illegalArgument('key', `an integer from ${range}`, key);
    return fourBytes;
  };
  return { type, width: 4, arrayName: cell[Symbol.toStringTag], encode };
}

const halves = new Uint32Array(scratch);
const [LOW_HALF, HIGH_HALF] = NATIVE_IS_LITTLE_ENDIAN ? [0, 1] : [1, 0];

function wide(type: KeyType, cell: BigInt64Array | BigUint64Array, range: string): KeyFormat {
  const encode = (key: unknown): Uint8Array => {
    if (typeof key === 'number' && Number.isSafeInteger(key) && (key >= 0 || type === 'int64')) {
      // Making a bigint of it would cost a tenth of a lookup.
      halves[LOW_HALF] = key;
      halves[HIGH_HALF] = Math.floor(key / 2 ** 32);
      return eightBytes;
    }
    if (typeof key === 'bigint') cell[0] = key;
    if (cell[0] !== key) throw illegalArgument('key', `a bigint or a safe integer from ${range}`, key);
    return eightBytes;
  };
  return { type, width: 8, arrayName: cell[Symbol.toStringTag], encode };
}

const doubleCell = new Float64Array(scratch);

const NUMBER_FORMATS = new Map<unknown, KeyFormat>([
  ['int32', narrow('int32', new Int32Array(scratch), '-2^31 to 2^31 - 1')],
  ['uint32', narrow('uint32', new Uint32Array(scratch), '0 to 2^32 - 1')],
  ['int64', wide('int64', new BigInt64Array(scratch), '-2^63 to 2^63 - 1')],
  ['uint64', wide('uint64', new BigUint64Array(scratch), '0 to 2^64 - 1')],
  [
    'float64',
    {
      type: 'float64',
      width: 8,
      arrayName: 'Float64Array',
      encode(key) {
        if (typeof key !== 'number' || Number.isNaN(key))
          throw illegalArgument('key', 'a number other than NaN', key);
        doubleCell[0] = key;
        return eightBytes;
      },
    },
  ],
]);

export function keyFormat(type: unknown): KeyFormat {
  const format = NUMBER_FORMATS.get(type);
  if (format !== undefined) return format;
  if (typeof type !== 'object' || type === null || !('bytes' in type)) {
    throw illegalArgument('key', `one of ${[...NUMBER_FORMATS.keys()].join(', ')} or { bytes: n }`, type);
  }
  const width = checkPositive('key.bytes', type.bytes, MAX_CAPACITY);
  const encode = (key: unknown): Uint8Array => {
    const bytes = checkBytes('key', key);
    if (bytes.length !== width)
      throw new IllegalArgumentError(`key must have ${width} bytes, not ${bytes.length}`);
    return bytes;
  };
  return { type: 'bytes', width, arrayName: 'Uint8Array', encode };
}

/** A checked copy of a batch of keys, which nothing that the caller does afterwards can change. */
export function copyKeys(format: KeyFormat, keys: unknown): Uint8Array {
  if (arrayName(keys) !== format.arrayName)
    throw illegalArgument('keys', `of type ${format.arrayName}`, keys);
  const array = keys as IndexKeys;
  if (array.byteLength % format.width !== 0) {
    throw new IllegalArgumentError(
      `keys has ${array.byteLength} bytes, which is no multiple of the key's ${format.width}`,
    );
  }
  if (array.length === 0) return new Uint8Array(0);
  const copy = partOf(array, 0, array.byteLength).slice();
  afterArrayAccess(array);
  const nan = format.type === 'float64' ? new Float64Array(copy.buffer).findIndex(Number.isNaN) : -1;
  if (nan >= 0) throw new IllegalArgumentError(`keys[${nan}] is NaN, which has no place in an order`);
  return copy;
}

/** As {@link copyKeys}, for a plain array of single keys. */
export function packKeys(format: KeyFormat, keys: readonly unknown[]): Uint8Array {
  const packed = new Uint8Array(keys.length * format.width);
  for (let at = 0; at < keys.length; at++) {
    const key = format.encode(keys[at]);
    packed.set(key, at * format.width);
    afterArrayAccess(key);
  }
  return packed;
}
