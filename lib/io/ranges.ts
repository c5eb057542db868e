// The arguments of the calls that take all of an array or part of it.
import { checkBytes, checkRange, noOverload } from '../arguments.js';
import { afterArrayAccess, beforeCopyFrom } from '../memory/storage.js';
import { failedAfter } from './errors.js';

// Node's calls and a ByteBuffer refuse 2 GiB or more.
const MAX_PIECE_BYTES = 1 << 30;

/** All of an array, or part of it. */
export type RangeArguments = [bytes: Uint8Array] | [bytes: Uint8Array, offset: number, length: number];

/** Reads or writes a range of `bytes` on `stream`. */
export type RangeMover<Stream, Result> = (
  stream: Stream,
  bytes: Uint8Array,
  offset: number,
  length: number,
) => Result;

/** Checks the `count` arguments of an array form, and returns the length of the range. */
export function checkedLength(count: number, bytes: unknown, offset: unknown, length: unknown): number {
  if (count !== 1 && count !== 3) throw noOverload(count);
  const size = checkBytes('bytes', bytes).length;
  if (count === 1) return size;
  checkRange(offset, length, size);
  return length as number;
}

/** Checks the arguments of an array form and has `move` do the work. An empty range gives 0 and no call. */
export function moveRange<Stream, Result>(
  stream: Stream,
  move: RangeMover<Stream, Result>,
  count: number,
  bytes: unknown,
  offset: unknown,
  length: unknown,
): Result | 0 {
  const size = checkedLength(count, bytes, offset, length);
  if (size === 0) return 0;
  const start = count === 1 ? 0 : (offset as number);
  // The lost pages of a truncated mapping read as zeros. Checking first keeps a stream from passing them on.
  beforeCopyFrom(bytes as Uint8Array, start, size);
  const result = move(stream, bytes as Uint8Array, start, size);
  afterArrayAccess(bytes as Uint8Array);
  return result;
}

/** As much of a range as one call of Node's takes. */
export function firstPiece(bytes: Uint8Array, offset: number, length: number): Uint8Array {
  return bytes.subarray(offset, offset + Math.min(length, MAX_PIECE_BYTES));
}

/** Writes all of a range with `write`, which returns how much of its piece it took. */
export function writeInPieces(
  bytes: Uint8Array,
  offset: number,
  length: number,
  write: (piece: Uint8Array, done: number) => number,
): void {
  let done = 0;
  try {
    while (done < length) done += write(firstPiece(bytes, offset + done, length - done), done);
  } catch (error) {
    throw failedAfter(done, error);
  }
}
