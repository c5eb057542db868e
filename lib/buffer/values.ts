// Range checks for the values that setters take: the signed or the unsigned range of their width.
import { illegalArgument } from '../arguments.js';
import { ArithmeticError } from '../errors.js';

export function checkByte(value: unknown): number {
  if (typeof value === 'number' && (value | 0) === value && value >= -0x80 && value <= 0xff) return value;
  throw illegalArgument('A byte', 'an integer from -128 to 255', value);
}

/** Checks a short or a char. */
export function checkShort(value: unknown): number {
  if (typeof value === 'number' && (value | 0) === value && value >= -0x8000 && value <= 0xffff) return value;
  throw illegalArgument('A short or char', 'an integer from -32768 to 65535', value);
}

export function checkInt(value: unknown): number {
  if (typeof value === 'number' && ((value | 0) === value || value >>> 0 === value)) return value;
  throw illegalArgument('An int', 'an integer from -2^31 to 2^32 - 1', value);
}

export function checkLong(value: unknown): bigint {
  if (typeof value === 'bigint') {
    if (BigInt.asIntN(64, value) === value || BigInt.asUintN(64, value) === value) return value;
  } else if (Number.isSafeInteger(value)) {
    return BigInt(value as number);
  }
  throw illegalArgument('A long', 'a bigint from -2^63 to 2^64 - 1 or a safe integer', value);
}

/** Checks a float or a double. */
export function checkFloat(value: unknown): number {
  if (typeof value === 'number') return value;
  throw illegalArgument('A float or double', 'a number', value);
}

/** Reads a signed 64-bit value without making a bigint. Beyond the safe range the result is rounded. */
export function readLongAsNumber(view: DataView, offset: number, littleEndian: boolean): number {
  const high = view.getInt32(littleEndian ? offset + 4 : offset, littleEndian);
  return high * 2 ** 32 + view.getUint32(littleEndian ? offset : offset + 4, littleEndian);
}

/** The error for a long that no number holds exactly. */
export function unsafeLong(value: bigint): ArithmeticError {
  return new ArithmeticError(`The long ${value} is not a safe integer: read it with getLong`);
}
