import { checkBytes, checkCount, checkRange, illegalArgument, MAX_CAPACITY } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { copyBytes } from '../buffer/copy.js';
import { stateOf } from '../buffer/nio-buffer.js';
import { afterArrayAccess } from '../memory/storage.js';
import type { Charset } from '../charset/charset.js';
import { ClosedBufferError } from '../errors.js';
import { InputStream } from './input-stream.js';
import { checkOutput, OutputStream } from './output-stream.js';
import { tooLargeForArray } from './read-loops.js';
import { subrange, type SharedInputStream } from './shared-input-stream.js';
import { charsetOf } from './text.js';

/** A stream over bytes in memory. It needs no buffer, its mark never expires, and `close()` has no effect. */
abstract class MemoryInputStream extends InputStream {
  #mark: number;

  /** @internal */
  constructor(start: number) {
    super();
    this.#mark = start;
  }

  override skip(count: number): number {
    if (!this.hasOnlyBuiltInHooks()) return super.skip(count);
    const skipped = Math.min(checkCount('count', count), this.available());
    this.moveCursor(this.cursor() + skipped);
    return skipped;
  }

  override markSupported(): boolean {
    return true;
  }

  override mark(readlimit = 0): void {
    super.mark(readlimit);
    this.#mark = this.cursor();
  }

  /** Goes back to the mark, or to the start if there is none. */
  override reset(): void {
    this.moveCursor(this.#mark);
  }

  override buffered(): this {
    return this;
  }

  /** @internal */
  override nextReadMayWait(): boolean {
    return false;
  }

  /** @internal */
  protected abstract cursor(): number;
  /** @internal */
  protected abstract moveCursor(index: number): void;
}

/** Reads an array, or `length` bytes of it from `offset`, without a copy. */
export class ByteArrayInputStream extends MemoryInputStream {
  readonly #bytes: Uint8Array;
  readonly #length: number;
  #next = 0;

  constructor(bytes: Uint8Array, offset = 0, length?: number) {
    super(0);
    checkRange(offset, 0, checkBytes('bytes', bytes).length);
    // As in Java, a length that reaches past the array stops at its end.
    const end = length === undefined ? bytes.length : offset + checkCount('length', length);
    this.#bytes = offset === 0 && end >= bytes.length ? bytes : bytes.subarray(offset, end);
    this.#length = this.#bytes.length;
  }

  override available(): number {
    return this.#length - this.#next;
  }

  /** @internal */
  protected contents(): Uint8Array {
    if (this.#bytes.length >= this.#length) return this.#bytes;
    throw new ClosedBufferError('The array of the stream was closed, transferred or shrunk');
  }

  /** @internal */
  protected cursor(): number {
    return this.#next;
  }

  /** @internal */
  protected moveCursor(index: number): void {
    this.#next = index;
  }

  /** @internal */
  protected override builtInReadByte(): number {
    if (this.#next === this.#length) return -1;
    const byte = this.contents()[this.#next];
    afterArrayAccess(this.#bytes);
    this.#next++;
    return byte;
  }

  /** @internal */
  protected override builtInReadBytes(bytes: Uint8Array, offset: number, length: number): number {
    const count = Math.min(length, this.#length - this.#next);
    if (count === 0) return -1;
    copyBytes(this.contents(), this.#next, bytes, offset, count);
    afterArrayAccess(this.#bytes);
    this.#next += count;
    return count;
  }
}

/** A `ByteArrayInputStream` that makes further streams over parts of its bytes. */
export class SharedByteArrayInputStream extends ByteArrayInputStream implements SharedInputStream {
  getPosition(): number {
    return this.cursor();
  }

  newStream(start: number, end: number): SharedByteArrayInputStream {
    const bytes = this.contents();
    return new SharedByteArrayInputStream(bytes, start, subrange(start, end, bytes.length));
  }
}

/** Reads the remaining bytes of a heap, direct or mapped buffer, and advances it. The buffer is left open. */
export class ByteBufferInputStream extends MemoryInputStream {
  readonly #buffer: ByteBuffer;

  constructor(buffer: ByteBuffer) {
    if (!(buffer instanceof ByteBuffer)) throw illegalArgument('buffer', 'a ByteBuffer', buffer);
    super(buffer.position());
    this.#buffer = buffer;
  }

  override available(): number {
    return this.#buffer.remaining();
  }

  /** @internal */
  protected cursor(): number {
    return this.#buffer.position();
  }

  /** @internal */
  protected moveCursor(index: number): void {
    this.#buffer.position(index);
  }

  /** @internal */
  protected override builtInReadByte(): number {
    return this.#buffer.hasRemaining() ? this.#buffer.getUnsignedByte() : this.#end();
  }

  /** @internal */
  protected override builtInReadBytes(bytes: Uint8Array, offset: number, length: number): number {
    const count = Math.min(length, this.#buffer.remaining());
    if (count === 0) return this.#end();
    this.#buffer.get(bytes, offset, count);
    return count;
  }

  // A closed buffer has nothing remaining either, and has to throw instead of reporting the end.
  #end(): number {
    stateOf(this.#buffer).checkOpen();
    return -1;
  }
}

/** Collects up to 2^31 − 1 bytes in memory. `close()` has no effect. */
export class ByteArrayOutputStream extends OutputStream {
  #bytes: Buffer;
  #size = 0;

  /** @param size The capacity to start with. */
  constructor(size = 32) {
    super();
    this.#bytes = Buffer.alloc(checkCount('size', size, MAX_CAPACITY));
  }

  /** The number of bytes collected. */
  size(): number {
    return this.#size;
  }

  /** Forgets the bytes and keeps the capacity. */
  reset(): void {
    this.#size = 0;
  }

  /** The same as `write(bytes)`. */
  writeBytes(bytes: Uint8Array): void {
    checkOutput(this).write(checkBytes('bytes', bytes));
  }

  /** Writes the bytes collected to `output`. */
  writeTo(output: OutputStream): void {
    checkOutput(output).write(this.#bytes, 0, this.#size);
  }

  /** A copy of the bytes collected. */
  toByteArray(): Buffer {
    return Buffer.from(this.#bytes.subarray(0, this.#size));
  }

  /** The bytes as text, in UTF-8 by default. Malformed input becomes U+FFFD. */
  override toString(charset?: string | Charset): string {
    return charsetOf(charset)
      .decode(ByteBuffer.wrap(this.#bytes, 0, this.#size))
      .toString();
  }

  /** @internal */
  protected override builtInWriteByte(byte: number): void {
    if (this.#size === this.#bytes.length) this.#grow(1);
    this.#bytes[this.#size++] = byte;
  }

  /** @internal */
  protected override builtInWriteBytes(bytes: Uint8Array, offset: number, length: number): void {
    if (length > this.#bytes.length - this.#size) this.#grow(length);
    copyBytes(bytes, offset, this.#bytes, this.#size, length);
    this.#size += length;
  }

  #grow(extra: number): void {
    const needed = this.#size + extra;
    if (needed > MAX_CAPACITY) throw tooLargeForArray();
    const larger = Buffer.alloc(Math.min(Math.max(needed, 2 * this.#bytes.length), MAX_CAPACITY));
    this.#bytes.copy(larger, 0, 0, this.#size);
    this.#bytes = larger;
  }
}
