// Argument checks shared by every entry point. Nothing is coerced.
import { fileURLToPath } from 'node:url';
import { inspect, types } from 'node:util';
import { IllegalArgumentError, IndexOutOfBoundsError } from './errors.js';

/** A file's name: a string, a `Buffer` or a `file:` URL. */
export type Path = string | Buffer | URL;

/** The largest capacity of a buffer, 2^31 − 1. */
export const MAX_CAPACITY = 0x7fffffff;

/** A value as an error message shows it. */
export function show(value: unknown): string {
  return inspect(value, { depth: 0, maxArrayLength: 4, maxStringLength: 80, breakLength: Infinity });
}

/** The error for an argument that is not what `expected` describes. */
export function illegalArgument(name: string, expected: string, value: unknown): IllegalArgumentError {
  return new IllegalArgumentError(`${name} must be ${expected}, not ${show(value)}`);
}

/** The error for a call that matches no overload. */
export function noOverload(count: number): IllegalArgumentError {
  return new IllegalArgumentError(`No form of this call takes ${count} arguments of these types`);
}

/** Whether `value` is an integer from 0 to `max`. */
export function isCount(value: unknown, max: number): value is number {
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) <= max;
}

/** Checks a size, a count or a file position: an integer from 0 to `max`. */
export function checkCount(name: string, value: unknown, max = Number.MAX_SAFE_INTEGER): number {
  if (!isCount(value, max)) throw illegalArgument(name, `an integer from 0 to ${max}`, value);
  // Adding 0 turns -0 into 0: Node aborts on a -0 where it expects an int.
  return value + 0;
}

/** Checks a count that cannot be 0. */
export function checkPositive(name: string, value: unknown, max = Number.MAX_SAFE_INTEGER): number {
  if (!isCount(value, max) || value === 0) throw illegalArgument(name, `an integer from 1 to ${max}`, value);
  return value;
}

/** Checks that `value` is a power of two up to 2^30. */
export function checkPowerOfTwo(name: string, value: unknown): number {
  if (isCount(value, 2 ** 30) && value > 0 && (value & (value - 1)) === 0) return value;
  throw illegalArgument(name, 'a power of two up to 2^30', value);
}

/** The bounds primitive: `length` elements from `start` must lie within `size`. Returns `start`. */
export function checkRange(start: unknown, length: unknown, size: number): number {
  if (isCount(start, size) && isCount(length, size - start)) return start;
  throw rangeError(start, length, size);
}

/** The error for a range that {@link checkRange} refuses. */
export function rangeError(start: unknown, length: unknown, size: number): Error {
  if (typeof start !== 'number') return illegalArgument('An index', 'a number', start);
  if (typeof length !== 'number') return illegalArgument('A length', 'a number', length);
  return new IndexOutOfBoundsError(`Index ${start} with length ${length} is out of bounds for size ${size}`);
}

/** Whether `value` is a `Uint8Array` (or `Buffer`), from any realm. */
export function isBytes(value: unknown): value is Uint8Array {
  // eslint-disable-next-line no-restricted-syntax -- only a short cut past the slower test
  return value instanceof Uint8Array || types.isUint8Array(value);
}

export function checkBytes(name: string, value: unknown): Uint8Array {
  if (!isBytes(value)) throw illegalArgument(name, 'a Uint8Array', value);
  return value;
}

export function checkString(name: string, value: unknown): string {
  if (typeof value !== 'string') throw illegalArgument(name, 'a string', value);
  return value;
}

export function checkBoolean(name: string, value: unknown): boolean {
  if (typeof value !== 'boolean') throw illegalArgument(name, 'true or false', value);
  return value;
}

export function checkOneOf<Choice>(name: string, value: unknown, choices: readonly Choice[]): Choice {
  if (choices.includes(value as Choice)) return value as Choice;
  throw illegalArgument(name, `one of ${choices.map(show).join(', ')}`, value);
}

/** Checks an options argument, which may be left out. */
export function checkOptions<Options extends object>(options: Options | undefined): Partial<Options> {
  const value: unknown = options;
  if (value === undefined) return {};
  if (typeof value !== 'object' || value === null) throw illegalArgument('options', 'an object', value);
  return value;
}

/** Checks a path and resolves a URL. `String(result)` is the path as errors show it. */
export function checkPath(path: unknown): string | Buffer {
  const name = isFileUrl(path) ? urlToPath(path) : path;
  if (typeof name !== 'string' && !Buffer.isBuffer(name)) {
    throw illegalArgument('path', 'a string, a Buffer or a file: URL', path);
  }
  if (name.includes('\0')) throw illegalArgument('path', 'free of NUL bytes', path);
  return name;
}

/** Goes by shape, since jsdom and other realms have `URL` classes of their own. */
function isFileUrl(value: unknown): value is URL {
  const url = value as Partial<URL> | null | undefined;
  return url?.protocol === 'file:' && typeof url.href === 'string' && typeof url.searchParams === 'object';
}

function urlToPath(url: URL): string {
  try {
    return fileURLToPath(url.href);
  } catch (cause) {
    throw new IllegalArgumentError(`The URL ${url.href} names no local file`, { cause });
  }
}
