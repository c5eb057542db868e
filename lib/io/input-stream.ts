import { checkCount, illegalArgument, MAX_CAPACITY } from '../arguments.js';
import { EOFError, OutOfMemoryError, UnsupportedOperationError, withBytesTransferred } from '../errors.js';
import { bytesTransferredBy, invalidMark } from './errors.js';
import {
  checkedLength,
  completeOverrides,
  completeRead,
  moveRange,
  readingEachByte,
  readThroughArray,
  withCompleteField,
  type Method,
  type RangeArguments,
} from './forms.js';
import { checkOutput, type OutputStream } from './output-stream.js';

/** The bytes that are moved at a time where the caller names no size. */
export const CHUNK_BYTES = 65536;

let wrapInBuffer: (input: InputStream, size?: number) => InputStream;

/** Supplies the subclass that `buffered()` makes, which this module cannot import without a cycle. */
export function setInputBuffering(wrap: typeof wrapInBuffer): void {
  wrapInBuffer = wrap;
}

/**
 * A synchronous source of bytes, as `java.io.InputStream`. A subclass overrides either `read()` or
 * `read(bytes, offset, length)`; every other form and call is then built on the one it has.
 */
export abstract class InputStream {
  constructor() {
    completeOverrides(InputStream.prototype, new.target.prototype, 'read', InputStream.#complete);
  }

  static readonly #complete = (read: Method, owner: object): Method => {
    // As in Java, `super.read(bytes, offset, length)` in a direct subclass loops over its one-byte form.
    if ((owner as InputStream).readRangeOfBytes === InputStream.prototype.readRangeOfBytes) {
      Object.defineProperty(owner, 'readRangeOfBytes', { value: readingEachByte(read) });
    }
    return completeRead(read);
  };

  /**
   * With no argument, returns the next byte as 0 to 255. With an array, reads at least one byte into it and
   * returns the count, which may be short; an empty range gives 0. Every form returns -1 at the end.
   */
  read(...args: [] | RangeArguments): number;
  read(bytes?: unknown, offset?: unknown, length?: unknown): number {
    if (arguments.length === 0) return this.readSingleByte();
    // eslint-disable-next-line @typescript-eslint/unbound-method -- moveRange binds it
    return moveRange(this, this.readRangeOfBytes, arguments.length, bytes, offset, length);
  }

  /**
   * Reads all that is left.
   * @throws OutOfMemoryError beyond 2^31 − 1 bytes.
   */
  readAllBytes(): Buffer {
    return this.readNBytes(Number.MAX_SAFE_INTEGER);
  }

  /** Reads `length` bytes, or fewer if the stream ends first. Memory is taken as the bytes arrive. */
  readNBytes(length: number): Buffer;
  /** Fills the range, or part of it if the stream ends first, and returns the count, which is never -1. */
  readNBytes(bytes: Uint8Array, offset: number, length: number): number;
  readNBytes(first: number | Uint8Array, offset?: number, length?: number): Buffer | number {
    if (arguments.length === 1) return this.#collect(checkCount('length', first));
    const size = checkedLength(arguments.length, first, offset, length);
    return readUpTo(this, first as Uint8Array, offset ?? 0, size);
  }

  /** Passes over at most `count` bytes and returns how many. */
  skip(count: number): number {
    return this.#drain(checkCount('count', count));
  }

  /**
   * Passes over exactly `count` bytes.
   * @throws EOFError if the stream ends first.
   */
  skipNBytes(count: number): void {
    checkCount('count', count);
    let done = 0;
    try {
      while (done < count) {
        const skipped = checkCount('The result of skip', this.skip(count - done), count - done);
        if (skipped === 0 && withCompleteField(this, 'read').read() < 0) throw endedEarly(done, count);
        done += Math.max(skipped, 1);
      }
    } catch (error) {
      throw withBytesTransferred(error, done + bytesTransferredBy(error));
    }
  }

  /** How many bytes can be read without waiting. There may be more: 0 does not mean the end. */
  available(): number {
    return 0;
  }

  /** Whether {@link mark} and {@link reset} work. */
  markSupported(): boolean {
    return false;
  }

  /** Remembers this place for {@link reset}, at least until `readlimit` more bytes have been read. */
  mark(readlimit: number): void {
    checkCount('readlimit', readlimit);
  }

  /**
   * Goes back to the mark.
   * @throws IOError if there is no valid mark.
   */
  reset(): void {
    throw invalidMark(`${this.constructor.name} does not support marks; use buffered()`);
  }

  /** Writes all that is left to `output` and returns the count. Neither stream is flushed or closed. */
  transferTo(output: OutputStream): number {
    return this.#drain(Infinity, checkOutput(output));
  }

  /** This stream if it is already buffered or in memory, and otherwise a `BufferedInputStream` over it. */
  buffered(size?: number): InputStream {
    return wrapInBuffer(this, size);
  }

  /** Releases what the stream holds. Closing twice is fine. */
  close(): void {}

  /** The same as {@link close}. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** The one-byte form of a built-in stream. @internal */
  protected readSingleByte(): number {
    // eslint-disable-next-line @typescript-eslint/unbound-method -- readThroughArray binds it
    return readThroughArray(this, this.readRangeOfBytes);
  }

  /** The array form of a built-in stream. The range is checked and is not empty. @internal */
  protected readRangeOfBytes(bytes: Uint8Array, offset: number, length: number): number;
  protected readRangeOfBytes(): number {
    throw new UnsupportedOperationError(`${this.constructor.name} must override read`);
  }

  #collect(length: number): Buffer {
    const chunks: Buffer[] = [];
    let total = 0;
    try {
      while (total < length) {
        // Zeroed, since a subclass sees it; and growing, so that a short stream costs little.
        const chunk = Buffer.alloc(Math.min(length - total, Math.max(total, 1024), 16 * CHUNK_BYTES));
        const count = readUpTo(this, chunk, 0, chunk.length);
        chunks.push(chunk);
        total += count;
        if (total > MAX_CAPACITY) throw tooLargeForArray();
        if (count < chunk.length) break;
      }
    } catch (error) {
      throw withBytesTransferred(error, total + bytesTransferredBy(error));
    }
    return chunks[0]?.length === total ? chunks[0] : Buffer.concat(chunks, total);
  }

  #drain(limit: number, output?: OutputStream): number {
    withCompleteField(this, 'read');
    const chunk = Buffer.alloc(Math.min(limit, CHUNK_BYTES));
    let total = 0;
    while (total < limit) {
      let count: number;
      try {
        count = this.read(chunk, 0, Math.min(chunk.length, limit - total));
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
        throw withBytesTransferred(error, total + bytesTransferredBy(error));
      }
      total += count;
    }
    return total;
  }
}

/** Reads until the range is full or the source ends, and returns the count. */
export function readUpTo(
  source: Pick<InputStream, 'read'>,
  bytes: Uint8Array,
  offset: number,
  length: number,
): number {
  if (!hasBuiltInRead(source)) withCompleteField(source, 'read');
  let done = 0;
  try {
    for (let count; done < length && (count = source.read(bytes, offset + done, length - done)) >= 0;) {
      done += count;
    }
  } catch (error) {
    throw withBytesTransferred(error, done + bytesTransferredBy(error));
  }
  return done;
}

/** Whether no subclass has overridden `read`, so that a short cut past it changes nothing. */
export function hasBuiltInRead(input: Pick<InputStream, 'read'>): boolean {
  return input.read === InputStream.prototype.read;
}

export function endedEarly(done: number, wanted: number): EOFError {
  return new EOFError(`The stream ended after ${done} of ${wanted} bytes`);
}

export function tooLargeForArray(): OutOfMemoryError {
  return new OutOfMemoryError(`More than ${MAX_CAPACITY} bytes do not fit in one array`);
}

export function checkInput(value: unknown): InputStream {
  if (value instanceof InputStream) return withCompleteField(value, 'read');
  throw illegalArgument('input', 'an InputStream', value);
}
