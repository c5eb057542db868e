// Request numbers, as `_IOC` of x64 and arm64 puts them together.
import { checkCount, checkOneOf, illegalArgument, isCount } from '../arguments.js';
import { IllegalArgumentError } from '../errors.js';

export const INT32 = 'a signed or unsigned 32-bit integer';

// In the order of their numbers.
const DIRECTIONS = ['none', 'write', 'read', 'readwrite'];
const MAX_SIZE = 0x3fff;

export function isInt32(value: unknown): value is number {
  return typeof value === 'number' && (value === (value | 0) || value === value >>> 0);
}

/**
 * The number of an ioctl, as C's `_IO`, `_IOR`, `_IOW` and `_IOWR` make it. With `read` the driver fills the argument.
 * @param type A byte, or one character such as `'W'`.
 * @param size The bytes in the argument. Only `none` goes without.
 */
export function ioctlRequest(
  direction: 'none' | 'read' | 'write' | 'readwrite',
  type: number | string,
  number: number,
  size?: number,
): number {
  const bits = DIRECTIONS.indexOf(checkOneOf('direction', direction, DIRECTIONS));
  const byte = typeof type === 'string' && type.length === 1 ? type.charCodeAt(0) : type;
  if (!isCount(byte, 0xff)) throw illegalArgument('type', 'one character or an integer from 0 to 255', type);
  checkCount('number', number, 0xff);
  const bytes = bits === 0 && size === undefined ? 0 : checkCount('size', size, MAX_SIZE);
  return ((bits << 30) | (bytes << 16) | (byte << 8) | number) >>> 0;
}

/** A request number, taken apart. Older requests have no such parts. */
export class Request {
  readonly number: number;
  readonly size: number;
  /** Whether the driver writes to the argument. */
  readonly fills: boolean;

  constructor(request: unknown) {
    if (!isInt32(request)) throw illegalArgument('request', INT32, request);
    this.number = request >>> 0;
    this.size = request >>> 30 === 0 ? 0 : (request >>> 16) & MAX_SIZE;
    this.fills = request >>> 31 === 1 && this.size > 0;
  }

  tooSmall(given: string): IllegalArgumentError {
    const name = `0x${this.number.toString(16)}`;
    return new IllegalArgumentError(`The request ${name} needs a buffer of ${this.size} bytes, not ${given}`);
  }
}
