// The subclasses share this file with InputStream, whose methods create them: apart, they would be an import cycle.
import { checkCount, illegalArgument } from '../arguments.js';
import { closedStream, failedAfter, invalidMark } from './errors.js';
import {
  callReadBytes,
  checkedByte,
  loopReadByte,
  missingHooks,
  readByteByHook,
  readOneByte,
  readRangeByHook,
} from './hooks.js';
import { checkOutput, type OutputStream } from './output-stream.js';
import { loopReadOverride, withWrappedOverrides } from './overrides.js';
import { checkedLength, moveRange, type RangeArguments, type RangeMover } from './ranges.js';
import { checkBufferSize, DEFAULT_BUFFER_SIZE, ReadAhead } from './read-ahead.js';
import { collect, drain, endedEarly, readUpTo } from './read-loops.js';

const readRange: RangeMover<InputStream, number> = (input, bytes, offset, length) =>
  input.readRangeOfBytes(bytes, offset, length);

/**
 * A synchronous source of bytes, as `java.io.InputStream`. A subclass implements {@link _readByte} or
 * {@link _readBytes}, or both. Every public call is built on whichever it has.
 */
export abstract class InputStream {
  constructor() {
    withWrappedOverrides(this, 'read');
  }

  /** A stream that is at its end from the start. Reading it after `close()` throws. */
  static nullInputStream(): InputStream {
    return new NullInputStream();
  }

  /**
   * With no argument, returns the next byte as 0 to 255. With an array, reads at least one byte into it and
   * returns the count, which may be short; an empty range gives 0. Every form returns -1 at the end.
   */
  read(...args: [] | RangeArguments): number;
  read(bytes?: unknown, offset?: unknown, length?: unknown): number {
    if (arguments.length === 0) return this.readSingleByte();
    return moveRange(this, readRange, arguments.length, bytes, offset, length);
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
    if (arguments.length === 1) return collect(this, checkCount('length', first));
    const size = checkedLength(arguments.length, first, offset, length);
    return readUpTo(this, first as Uint8Array, offset ?? 0, size);
  }

  /** Passes over at most `count` bytes and returns how many. */
  skip(count: number): number {
    return drain(this, checkCount('count', count));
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
        if (skipped === 0 && withWrappedOverrides(this, 'read').read() < 0) throw endedEarly(done, count);
        done += Math.max(skipped, 1);
      }
    } catch (error) {
      throw failedAfter(done, error);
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
    checkOutput(output).checkTargetIsOpen();
    return drain(this, Infinity, output);
  }

  /** This stream if it is already buffered or in memory, and otherwise a `BufferedInputStream` over it. */
  buffered(size?: number): InputStream {
    return new BufferedInputStream(this, size);
  }

  /** Releases what the stream holds. Closing twice is fine. */
  close(): void {}

  /** The same as {@link close}. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** The hook for one byte: returns the next as 0 to 255, or -1 at the end. */
  protected _readByte(): number {
    return this.builtInReadByte();
  }

  /**
   * The hook for arrays: reads at most `length` bytes into `bytes` at `offset`, and returns the count, or -1 at
   * the end. The range is checked and is never empty. After a count of 0 the hook is called again.
   */
  protected _readBytes(bytes: Uint8Array, offset: number, length: number): number {
    return this.builtInReadBytes(bytes, offset, length);
  }

  // The hooks belong to the user. Our own classes override the next two methods, so a hook that differs from the
  // one above is always a subclass's.

  /** @internal */
  protected builtInReadByte(): number {
    if (this._readBytes === RANGE_HOOK) throw missingHooks(this, 'read');
    return readOneByte(this, callReadBytes);
  }

  /** @internal */
  protected builtInReadBytes(bytes: Uint8Array, offset: number, length: number): number {
    const read = this._readByte === BYTE_HOOK ? loopReadOverride(this) : loopReadByte;
    return read(this, bytes, offset, length);
  }

  /** @internal */
  get builtInPrototype(): object {
    return InputStream.prototype;
  }

  /** Whether no subclass has replaced a hook, so that bytes may be taken without calling the hooks. @internal */
  hasOnlyBuiltInHooks(): boolean {
    return this._readByte === BYTE_HOOK && this._readBytes === RANGE_HOOK;
  }

  /** Whether the next read may have to wait. Undefined for a stream that has no `available` to tell by. @internal */
  nextReadMayWait(): boolean | undefined {
    return this.available === InputStream.prototype.available ? undefined : this.available() === 0;
  }

  /** Serves `read()` through the hooks. @internal */
  readSingleByte(): number {
    // The two common cases do not go through `readByteByHook`, because comparing with constants is much faster.
    if (this._readBytes !== RANGE_HOOK) return readByteByHook(this);
    if (this._readByte === BYTE_HOOK) return this.builtInReadByte();
    return checkedByte(this, '_readByte', this._readByte());
  }

  /** Serves a read of a checked range through the hooks. @internal */
  readRangeOfBytes(bytes: Uint8Array, offset: number, length: number): number {
    return readRangeByHook(this, bytes, offset, length);
  }
}

const methods = InputStream.prototype as object as Record<string, unknown>;
const { read: BUILT_IN_READ, _readByte: BYTE_HOOK, _readBytes: RANGE_HOOK } = methods;

class NullInputStream extends InputStream {
  #closed = false;

  override available(): number {
    if (this.#closed) throw closedStream();
    return 0;
  }

  override close(): void {
    this.#closed = true;
  }

  protected override _readByte(): number {
    if (this.#closed) throw closedStream();
    return -1;
  }
}

/** Passes every call to another stream. A subclass that implements either hook sees every byte. */
export class FilterInputStream extends InputStream {
  /** The stream that is read, which `close()` closes. */
  protected in: InputStream;
  #closed = false;

  constructor(input: InputStream) {
    super();
    this.in = checkInput(input);
  }

  override skip(count: number): number {
    // A filter may count, add or drop bytes, so what it skips must pass through it.
    return isUnfiltered(this) ? this.skipUnread(count) : super.skip(count);
  }

  override available(): number {
    return this.openInput().available();
  }

  override markSupported(): boolean {
    return this.in.markSupported();
  }

  override mark(readlimit: number): void {
    this.in.mark(readlimit);
  }

  override reset(): void {
    this.openInput().reset();
  }

  override close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.in.close();
  }

  /** @internal */
  override nextReadMayWait(): boolean | undefined {
    return this.available() === 0 && this.in.nextReadMayWait();
  }

  /** @internal */
  protected openInput(): InputStream {
    if (this.#closed) throw closedStream();
    return this.in;
  }

  /** Skips without calling `read`, for when no subclass has to see the bytes. @internal */
  protected skipUnread(count: number): number {
    return this.openInput().skip(count);
  }

  /** @internal */
  protected override builtInReadByte(): number {
    return this.openInput().read();
  }

  /** @internal */
  protected override builtInReadBytes(bytes: Uint8Array, offset: number, length: number): number {
    return this.openInput().read(bytes, offset, length);
  }
}

/**
 * Reads ahead, and adds `mark` and `reset` to any stream. The buffer is allocated on first use, and grows as far
 * as a mark's `readlimit` requires. While no mark is set, a read at least as large as the buffer bypasses it.
 */
export class BufferedInputStream extends FilterInputStream {
  // This is made here and not in the constructor, since V8 reads a field faster that has never been undefined.
  readonly #ahead = new ReadAhead();

  constructor(input: InputStream, size = DEFAULT_BUFFER_SIZE) {
    super(input);
    this.#ahead.size = checkBufferSize(size);
  }

  override available(): number {
    return super.available() + this.#ahead.length;
  }

  override markSupported(): boolean {
    return true;
  }

  override mark(readlimit: number): void {
    this.#ahead.mark(checkCount('readlimit', readlimit));
  }

  override reset(): void {
    this.openInput();
    if (!this.#ahead.returnToMark()) throw invalidMark('no mark is set, or more than its readlimit was read');
  }

  override buffered(): this {
    return this;
  }

  override close(): void {
    this.#ahead.release();
    super.close();
  }

  /** @internal */
  bytesReadAhead(): ReadAhead {
    return this.#ahead;
  }

  /** @internal */
  protected override skipUnread(count: number): number {
    checkCount('count', count);
    return this.#ahead.skip(this.openInput(), count);
  }

  /** @internal */
  protected override builtInReadByte(): number {
    const byte = this.#ahead.takeByte();
    return byte < 0 && this.#ahead.fill(this.openInput()) ? this.#ahead.takeByte() : byte;
  }

  /** @internal */
  protected override builtInReadBytes(bytes: Uint8Array, offset: number, length: number): number {
    return this.#ahead.read(this.openInput(), bytes, offset, length);
  }
}

/** Whether no subclass sees the reads of `input`, so that its bytes may be taken without calling `read`. */
export function isUnfiltered(input: InputStream): boolean {
  return input.read === BUILT_IN_READ && input.hasOnlyBuiltInHooks();
}

export function checkInput(value: unknown): InputStream {
  if (value instanceof InputStream) return withWrappedOverrides(value, 'read');
  throw illegalArgument('input', 'an InputStream', value);
}
