// The loops over short reads.
import { MAX_CAPACITY } from '../arguments.js';
import { EOFError, OutOfMemoryError, withBytesTransferred } from '../errors.js';
import { bytesTransferredBy, failedAfter } from './errors.js';
import type { Hooked } from './hooks.js';
import type { OutputStream } from './output-stream.js';
import { withWrappedOverrides } from './overrides.js';

/** The bytes that are moved at a time where the caller names no size. */
export const CHUNK_BYTES = 65536;

interface Source extends Hooked {
  read(bytes: Uint8Array, offset: number, length: number): number;
}

export function endedEarly(done: number, wanted: number): EOFError {
  return new EOFError(`The stream ended after ${done} of ${wanted} bytes`);
}

export function tooLargeForArray(): OutOfMemoryError {
  return new OutOfMemoryError(`More than ${MAX_CAPACITY} bytes do not fit in one array`);
}

/** Reads until the range is full or the source ends, and returns the count. */
export function readUpTo(source: Source, bytes: Uint8Array, offset: number, length: number): number {
  withWrappedOverrides(source, 'read');
  let done = 0;
  try {
    for (let count; done < length && (count = source.read(bytes, offset + done, length - done)) >= 0;) {
      done += count;
    }
  } catch (error) {
    throw failedAfter(done, error);
  }
  return done;
}

/** Reads at most `length` bytes into a new array. */
export function collect(source: Source, length: number): Buffer {
  const chunks: Buffer[] = [];
  let total = 0;
  try {
    while (total < length) {
      // A subclass sees the chunk, so it is zeroed. Chunks grow, so that a short stream costs little.
      const chunk = Buffer.alloc(Math.min(length - total, Math.max(total, 1024), 16 * CHUNK_BYTES));
      const count = readUpTo(source, chunk, 0, chunk.length);
      chunks.push(chunk);
      total += count;
      if (total > MAX_CAPACITY) throw tooLargeForArray();
      if (count < chunk.length) break;
    }
  } catch (error) {
    throw failedAfter(total, error);
  }
  return chunks[0]?.length === total ? chunks[0] : Buffer.concat(chunks, total);
}

/** Reads at most `limit` bytes, writes them to `output` or drops them, and returns the count. */
export function drain(source: Source, limit: number, output?: OutputStream): number {
  withWrappedOverrides(source, 'read');
  const chunk = Buffer.alloc(Math.min(limit, CHUNK_BYTES));
  let total = 0;
  while (total < limit) {
    let count: number;
    try {
      count = source.read(chunk, 0, Math.min(chunk.length, limit - total));
    } catch (error) {
      // What arrived before the failure has left the source, so it is passed on.
      const arrived = Math.min(bytesTransferredBy(error), chunk.length);
      output?.write(chunk, 0, arrived);
      throw withBytesTransferred(error, total + arrived);
    }
    if (count < 0) break;
    try {
      output?.write(chunk, 0, count);
    } catch (error) {
      throw failedAfter(total, error);
    }
    total += count;
  }
  return total;
}
