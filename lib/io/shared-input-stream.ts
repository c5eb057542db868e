import { checkCount, checkRange } from '../arguments.js';
import type { InputStream } from './input-stream.js';

/** A stream over bytes that further streams can share, each with a position of its own. */
export interface SharedInputStream extends InputStream {
  /** The offset of the next byte from the start of this stream. */
  getPosition(): number;
  /**
   * A stream over the bytes from `start` up to `end`, both counted from the start of this stream.
   * @param end -1 for the end of this stream.
   * @throws IndexOutOfBoundsError if the range does not lie within this stream.
   */
  newStream(start: number, end: number): SharedInputStream;
}

/** Checks the arguments of `newStream` on a stream of `size` bytes, and returns the length that they span. */
export function subrange(start: number, end: number, size: number): number {
  const length = (end === -1 ? size : checkCount('end', end)) - checkCount('start', start);
  checkRange(start, length, size);
  return length;
}
