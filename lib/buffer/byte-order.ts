import { checkOneOf } from '../arguments.js';
import { NATIVE_IS_LITTLE_ENDIAN } from '../memory/endianness.js';

/** The order of the bytes within a value. */
export type ByteOrder = 'BIG_ENDIAN' | 'LITTLE_ENDIAN';

export { NATIVE_IS_LITTLE_ENDIAN };

/** The two byte orders. They are strings, so they pass through JSON and `postMessage`. */
export const ByteOrder = Object.freeze({
  /** The most significant byte first: the default of every `ByteBuffer` and `MappedFile`. */
  BIG_ENDIAN: 'BIG_ENDIAN',
  /** The least significant byte first. */
  LITTLE_ENDIAN: 'LITTLE_ENDIAN',
  /** The order of this processor, and of JavaScript's typed arrays. */
  nativeOrder: (): ByteOrder => orderOf(NATIVE_IS_LITTLE_ENDIAN),
});

export function orderOf(littleEndian: boolean): ByteOrder {
  return littleEndian ? 'LITTLE_ENDIAN' : 'BIG_ENDIAN';
}

/** Checks a byte order given by the caller. */
export function isLittleEndian(order: unknown): boolean {
  return checkOneOf('order', order, ['BIG_ENDIAN', 'LITTLE_ENDIAN']) === 'LITTLE_ENDIAN';
}
