import { checkCount, checkPositive, MAX_CAPACITY } from '../arguments.js';
import { copyBytes } from '../buffer/copy.js';
import { withBytesTransferred } from '../errors.js';
import { bytesTransferredBy, invalidMark } from './errors.js';
import { FilterInputStream, FilterOutputStream } from './filter-streams.js';
import { setInputBuffering, type InputStream } from './input-stream.js';
import type { OutputStream } from './output-stream.js';

export const DEFAULT_BUFFER_SIZE = 8192;
const UNALLOCATED = Buffer.alloc(0);

export function checkBufferSize(size: unknown): number {
  return checkPositive('size', size, MAX_CAPACITY);
}

/**
 * Reads ahead, and adds `mark` and `reset` to any stream. The buffer is allocated on first use, is bypassed
 * by a read at least as large while no mark is set, and grows as far as a mark's `readlimit` requires.
 */
export class BufferedInputStream extends FilterInputStream {
  readonly #size: number;
  #buffer = UNALLOCATED;
  #next = 0;
  #end = 0;
  #mark = -1;
  #readlimit = 0;
  // A failure of the source, kept until the bytes that came before it have been read.
  #failure: { error: unknown } | undefined;

  constructor(input: InputStream, size = DEFAULT_BUFFER_SIZE) {
    super(input);
    this.#size = checkBufferSize(size);
  }

  /** @internal */
  protected override skipUnread(count: number): number {
    checkCount('count', count);
    const input = this.openInput();
    if (count > 0 && this.#next === this.#end) {
      if (this.#mayBypass()) return input.skip(count);
      this.#fill();
    }
    const skipped = Math.min(count, this.#end - this.#next);
    this.#next += skipped;
    return skipped;
  }

  override available(): number {
    return super.available() + this.#end - this.#next;
  }

  override markSupported(): boolean {
    return true;
  }

  override mark(readlimit: number): void {
    this.#readlimit = Math.min(checkCount('readlimit', readlimit), MAX_CAPACITY);
    this.#mark = this.#next;
  }

  override reset(): void {
    this.openInput();
    if (!this.returnToMark()) throw invalidMark('no mark is set, or more than its readlimit was read');
  }

  override buffered(): this {
    return this;
  }

  override close(): void {
    this.discardReadAhead();
    this.#buffer = UNALLOCATED;
    super.close();
  }

  /** Reads 1 to 4 bytes as a big-endian int if the buffer holds `needed` bytes. @internal */
  readBufferedBits(width: number, needed: number): number | undefined {
    const start = this.#next;
    const end = start + width;
    if (start + needed > this.#end) return undefined;
    const buffer = this.#buffer;
    let bits = 0;
    for (let index = start; index < end; index++) bits = (bits << 8) | buffer[index];
    this.#next = end;
    return bits;
  }

  /** @internal */
  protected readAheadLength(): number {
    return this.#end - this.#next;
  }

  /** @internal */
  protected discardReadAhead(): void {
    this.#next = this.#end = 0;
    this.#mark = -1;
    this.#failure = undefined;
  }

  /** @internal */
  protected returnToMark(): boolean {
    if (this.#mark >= 0) this.#next = this.#mark;
    return this.#mark >= 0;
  }

  /** @internal */
  protected override readSingleByte(): number {
    return this.#next < this.#end || this.#fill() ? this.#buffer[this.#next++] : -1;
  }

  /** @internal */
  protected override readRangeOfBytes(bytes: Uint8Array, offset: number, length: number): number {
    let done = 0;
    try {
      do {
        const count = this.#readOnce(bytes, offset + done, length - done);
        if (count < 0) return done > 0 ? done : -1;
        done += count;
      } while (done < length && this.#failure === undefined && this.in.available() > 0);
    } catch (error) {
      done += bytesTransferredBy(error);
      if (done === 0) throw error;
      this.#failure = { error };
    }
    return done;
  }

  #mayBypass(): boolean {
    return this.#mark < 0 && this.#failure === undefined;
  }

  #readOnce(bytes: Uint8Array, offset: number, length: number): number {
    if (this.#next === this.#end) {
      if (length >= this.#size && this.#mayBypass()) return this.openInput().read(bytes, offset, length);
      if (!this.#fill()) return -1;
    }
    const count = Math.min(length, this.#end - this.#next);
    copyBytes(this.#buffer, this.#next, bytes, offset, count);
    this.#next += count;
    return count;
  }

  #fill(): boolean {
    const input = this.openInput();
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure !== undefined) throw withBytesTransferred(failure.error, 0);
    this.#makeRoom();
    const room = this.#buffer.length - this.#end;
    try {
      this.#end += Math.max(input.read(this.#buffer, this.#end, room), 0);
    } catch (error) {
      if (bytesTransferredBy(error) === 0) throw error;
      this.#end += Math.min(bytesTransferredBy(error), room);
      this.#failure = { error };
    }
    return this.#next < this.#end;
  }

  // All of the buffer has been read: only what a mark protects is kept.
  #makeRoom(): void {
    const old = this.#buffer;
    if (old === UNALLOCATED) this.#buffer = Buffer.alloc(this.#size);
    if (this.#mark >= 0 && this.#end < this.#buffer.length) return;
    if (this.#mark === 0 && old.length >= this.#readlimit) this.#mark = -1;
    if (this.#mark === 0) this.#buffer = Buffer.alloc(Math.min(2 * old.length, this.#readlimit));
    this.#next = this.#end = this.#mark < 0 ? 0 : old.copy(this.#buffer, 0, this.#mark, this.#end);
    this.#mark = Math.min(this.#mark, 0);
  }
}

setInputBuffering((input, size) => new BufferedInputStream(input, size));

/** Gathers small writes. A write at least as large as the buffer goes straight through. */
export class BufferedOutputStream extends FilterOutputStream {
  readonly #size: number;
  #buffer = UNALLOCATED;
  #count = 0;

  constructor(output: OutputStream, size = DEFAULT_BUFFER_SIZE) {
    super(output);
    this.#size = checkBufferSize(size);
  }

  /** After a failure it can be called again: what the stream below took is not written twice. */
  override flush(): void {
    this.#drain();
    super.flush();
  }

  /** @internal */
  protected override releaseOutput(): void {
    this.#buffer = UNALLOCATED;
    this.#count = 0;
    super.releaseOutput();
  }

  /** @internal */
  protected override writeSingleByte(byte: number): void {
    if (this.#count === this.#buffer.length) this.#makeRoom(1);
    this.#buffer[this.#count++] = byte;
  }

  /** @internal */
  protected override writeRangeOfBytes(bytes: Uint8Array, offset: number, length: number): void {
    if (length >= this.#size || length > this.#buffer.length - this.#count) this.#makeRoom(length);
    if (length >= this.#size) {
      this.out.write(bytes, offset, length);
    } else {
      copyBytes(bytes, offset, this.#buffer, this.#count, length);
      this.#count += length;
    }
  }

  #makeRoom(length: number): void {
    this.openOutput();
    try {
      this.#drain();
    } catch (error) {
      throw withBytesTransferred(error, 0);
    }
    if (this.#buffer === UNALLOCATED && (length < this.#size || length === 1)) {
      this.#buffer = Buffer.alloc(this.#size);
    }
  }

  #drain(): void {
    if (this.#count === 0) return;
    try {
      this.out.write(this.#buffer, 0, this.#count);
      this.#count = 0;
    } catch (error) {
      const taken = Math.min(bytesTransferredBy(error), this.#count);
      this.#buffer.copyWithin(0, taken, this.#count);
      this.#count -= taken;
      throw error;
    }
  }
}
