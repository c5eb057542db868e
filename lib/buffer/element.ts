import { checkCount, checkRange, illegalArgument, MAX_CAPACITY, noOverload } from '../arguments.js';
import { OutOfMemoryError } from '../errors.js';
import { NATIVE_IS_LITTLE_ENDIAN } from './byte-order.js';
import { BufferState } from './state.js';
import { Storage } from '../memory/storage.js';

/** The typed arrays that buffers exchange data with. */
export type ElementArray =
  Uint8Array | Uint16Array | Int16Array | Int32Array | BigInt64Array | Float32Array | Float64Array;

/** What sets one kind of buffer apart from the others, for the code that they share. */
export interface Element {
  readonly width: number;
  /** The array of a heap buffer, and of the bulk calls. */
  readonly array: { new (buffer: ArrayBuffer): ElementArray; readonly name: string };
  /** The array of the other signedness, which the bulk calls take too. */
  readonly twinArrayName?: string;
  read(view: DataView, offset: number, littleEndian: boolean): number | bigint;
  /** Java's `compare` for two values. */
  compare(left: number | bigint, right: number | bigint): number;
  /** The value as Java's cast to `int` gives it. */
  toInt(value: number | bigint): number;
}

const difference = (left: number | bigint, right: number | bigint): number => Number(left) - Number(right);

// NaN equals NaN and is above all else; the two zeros are equal.
function sign(left: number | bigint, right: number | bigint): number {
  if (left < right) return -1;
  if (left > right) return 1;
  return Number(Number.isNaN(left)) - Number(Number.isNaN(right));
}

const saturate = (value: number | bigint): number =>
  Math.min(Math.max(Number(value), -(2 ** 31)), MAX_CAPACITY) | 0;

const narrow = { compare: difference, toInt: Number };
const floating = { compare: sign, toInt: saturate };

export const BYTE: Element = { ...narrow, width: 1, array: Uint8Array, read: (view, at) => view.getInt8(at) };
export const CHAR: Element = {
  ...narrow,
  width: 2,
  array: Uint16Array,
  read: (view, at, little) => view.getUint16(at, little),
};
export const SHORT: Element = {
  ...narrow,
  width: 2,
  array: Int16Array,
  twinArrayName: 'Uint16Array',
  read: (view, at, little) => view.getInt16(at, little),
};
export const INT: Element = {
  ...narrow,
  compare: sign,
  width: 4,
  array: Int32Array,
  twinArrayName: 'Uint32Array',
  read: (view, at, little) => view.getInt32(at, little),
};
export const LONG: Element = {
  compare: sign,
  toInt: (value) => Number(BigInt.asIntN(32, BigInt(value))),
  width: 8,
  array: BigInt64Array,
  twinArrayName: 'BigUint64Array',
  read: (view, at, little) => view.getBigInt64(at, little),
};
export const FLOAT: Element = {
  ...floating,
  width: 4,
  array: Float32Array,
  read: (view, at, little) => view.getFloat32(at, little),
};
export const DOUBLE: Element = {
  ...floating,
  width: 8,
  array: Float64Array,
  read: (view, at, little) => view.getFloat64(at, little),
};

/** The class name of a typed array from any realm; `undefined` for anything else. */
export function arrayName(value: unknown): string | undefined {
  return ArrayBuffer.isView(value) ? (value as ElementArray)[Symbol.toStringTag] : undefined;
}

/** Checks that `value` is a typed array that holds elements of this kind. */
export function checkArray(element: Element, value: unknown): ElementArray {
  if (value instanceof element.array) return value;
  const name = arrayName(value);
  if (name === element.array.name || (name !== undefined && name === element.twinArrayName)) {
    return value as ElementArray;
  }
  throw illegalArgument('The array', `of type ${element.array.name}`, value);
}

/** The state of `allocate(capacity)`. */
export function allocateState(element: Element, capacity: unknown): BufferState {
  const byteLength = checkCount('capacity', capacity, MAX_CAPACITY) * element.width;
  try {
    return wrapState(element, [new element.array(new ArrayBuffer(byteLength))]);
  } catch (cause) {
    throw new OutOfMemoryError(`Cannot allocate ${byteLength} bytes on the heap`, { cause });
  }
}

/** The state of `wrap(array, offset?, length?)`. */
export function wrapState(element: Element, args: readonly unknown[]): BufferState {
  if (args.length > 3) throw noOverload(args.length);
  const array = checkArray(element, args[0]);
  const capacity = checkCount('The length of a wrapped array', array.length, MAX_CAPACITY);
  const start = args.length > 1 ? checkRange(args[1], 0, capacity) : 0;
  const length = args.length > 2 ? args[2] : capacity - start;
  checkRange(start, length, capacity);
  const state = new BufferState(Storage.wrap(array), 0, capacity, element.width, false);
  state.restart(start | 0, (start + (length as number)) | 0);
  state.littleEndian = element.width > 1 && NATIVE_IS_LITTLE_ENDIAN;
  return state;
}
