import { checkPositive, MAX_CAPACITY } from '../arguments.js';
import { copyBytes } from '../buffer/copy.js';
import { withBytesTransferred } from '../errors.js';
import { bytesTransferredBy } from './errors.js';

export const DEFAULT_BUFFER_SIZE = 8192;
export const UNALLOCATED = Buffer.alloc(0);

export function checkBufferSize(size: unknown): number {
  return checkPositive('size', size, MAX_CAPACITY);
}

/** The stream that is read ahead. */
interface Source {
  read(bytes: Uint8Array, offset: number, length: number): number;
  skip(count: number): number;
  available(): number;
}

/** The bytes that a stream has read ahead, its mark, and a failure of the source that came after those bytes. */
export class ReadAhead {
  /** The least size of the buffer. It may be raised only while there is no mark. */
  size = DEFAULT_BUFFER_SIZE;
  #buffer = UNALLOCATED;
  #next = 0;
  #end = 0;
  // The index of the mark in the buffer, or -1 if there is no valid mark.
  #mark = -1;
  #readlimit = 0;
  // A failure of the source, kept until the bytes that came before it have been read.
  #failure: { error: unknown } | undefined;

  /** The number of bytes that have been read ahead. */
  get length(): number {
    return this.#end - this.#next;
  }

  /** The next byte, or -1 if the buffer is empty. */
  takeByte(): number {
    return this.#next < this.#end ? this.#buffer[this.#next++] : -1;
  }

  /** Takes all the bytes, which are valid until the next `fill`. */
  takeAll(): Buffer {
    return this.#buffer.subarray(this.#next, (this.#next = this.#end));
  }

  /** Keeps `error` for the next `fill` to throw, since the call that met it has bytes to return. */
  defer(error: unknown): void {
    this.#failure = { error };
  }

  /** Takes 1 to 4 bytes as a big-endian int, if the buffer holds `needed` bytes. */
  takeBits(width: number, needed: number): number | undefined {
    const start = this.#next;
    const end = start + width;
    if (start + needed > this.#end) return undefined;
    const buffer = this.#buffer;
    let bits = 0;
    for (let index = start; index < end; index++) bits = (bits << 8) | buffer[index];
    this.#next = end;
    return bits;
  }

  /** Reads into the range for as long as `source` has bytes ready. */
  read(source: Source, bytes: Uint8Array, offset: number, length: number): number {
    let done = 0;
    try {
      do {
        const count = this.#readOnce(source, bytes, offset + done, length - done);
        if (count < 0) return done > 0 ? done : -1;
        done += count;
      } while (done < length && this.#failure === undefined && source.available() > 0);
    } catch (error) {
      done += bytesTransferredBy(error);
      if (done === 0) throw error;
      this.defer(error);
    }
    return done;
  }

  skip(source: Source, count: number): number {
    if (count > 0 && this.length === 0) {
      if (this.#mayBypass()) return source.skip(count);
      this.fill(source);
    }
    const skipped = Math.min(count, this.length);
    this.#next += skipped;
    return skipped;
  }

  /** Reads once from `source` into the empty buffer. Returns false at the end. */
  fill(source: Source): boolean {
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure !== undefined) throw withBytesTransferred(failure.error, 0);
    this.#makeRoom();
    const room = this.#buffer.length - this.#end;
    try {
      this.#end += Math.max(source.read(this.#buffer, this.#end, room), 0);
    } catch (error) {
      if (bytesTransferredBy(error) === 0) throw error;
      this.#end += Math.min(bytesTransferredBy(error), room);
      this.defer(error);
    }
    return this.#next < this.#end;
  }

  mark(readlimit: number): void {
    this.#readlimit = Math.min(readlimit, MAX_CAPACITY);
    this.#mark = this.#next;
  }

  /** Returns false if there is no valid mark. */
  returnToMark(): boolean {
    if (this.#mark >= 0) this.#next = this.#mark;
    return this.#mark >= 0;
  }

  /** Forgets the bytes and the mark. */
  discard(): void {
    this.#next = this.#end = 0;
    this.#mark = -1;
    this.#failure = undefined;
  }

  release(): void {
    this.discard();
    this.#buffer = UNALLOCATED;
  }

  #mayBypass(): boolean {
    return this.#mark < 0 && this.#failure === undefined;
  }

  #readOnce(source: Source, bytes: Uint8Array, offset: number, length: number): number {
    if (this.length === 0) {
      if (length >= this.size && this.#mayBypass()) return source.read(bytes, offset, length);
      if (!this.fill(source)) return -1;
    }
    const count = Math.min(length, this.length);
    copyBytes(this.#buffer, this.#next, bytes, offset, count);
    this.#next += count;
    return count;
  }

  // All of the buffer has been read, so only the bytes from the mark on are kept.
  #makeRoom(): void {
    const old = this.#buffer;
    if (old.length < this.size) this.#buffer = Buffer.alloc(this.size);
    if (this.#mark >= 0 && this.#end < this.#buffer.length) return;
    // A mark at the start of a full buffer expires if its limit has been read, and otherwise needs a larger buffer.
    if (this.#mark === 0 && old.length >= this.#readlimit) this.#mark = -1;
    if (this.#mark === 0) this.#buffer = Buffer.alloc(Math.min(2 * old.length, this.#readlimit));
    this.#next = this.#end = this.#mark < 0 ? 0 : old.copy(this.#buffer, 0, this.#mark, this.#end);
    this.#mark = Math.min(this.#mark, 0);
  }
}
