import { checkBytes } from '../arguments.js';
import * as atomics from '../buffer/atomics.js';
import { isLittleEndian, orderOf, type ByteOrder } from '../buffer/byte-order.js';
import { afterArrayAccess, beforeCopyFrom } from '../memory/storage.js';
import {
  checkByte,
  checkFloat,
  checkInt,
  checkLong,
  checkShort,
  readLongAsNumber,
  unsafeLong,
} from '../buffer/values.js';
import { addon } from '../addon/addon.js';
import { OFFSET_MASK, offsetIn, type FileSpan } from './file-span.js';
import { rangeOf } from './range-arguments.js';

/** The span that a file is served from now. @internal */
export let spanOf: (file: FileAccessors) => FileSpan;

// Each accessor has its arguments ready before it names the DataView's method. V8 does not inline that method if a
// branch lies between the two. A reader leaves early where there is no view, which keeps its main path short enough for
// the processor to overlap the cache misses of several reads.

/**
 * The `get` and `put` calls of a `MappedFile`, at any position and alignment, in the file's byte order.
 * They throw `IndexOutOfBoundsError` past `size()`, `ClosedBufferError` after `close()`, and
 * `MappingFaultError` for bytes that the file has lost.
 */
export abstract class FileAccessors {
  #span: FileSpan;
  #littleEndian: boolean;

  static {
    spanOf = (file) => file.#span;
  }

  /** @internal */
  constructor(span: FileSpan, littleEndian: boolean) {
    this.#span = span;
    this.#littleEndian = littleEndian;
  }

  /** The byte order of values wider than a byte. */
  order(): ByteOrder;
  /** Sets the byte order. Slices and indexes that exist keep theirs. */
  order(order: ByteOrder): this;
  order(order?: ByteOrder): ByteOrder | this {
    if (arguments.length === 0) return orderOf(this.#littleEndian);
    this.#littleEndian = isLittleEndian(order);
    return this;
  }

  /** Reads a signed byte. */
  get(position: number): number;
  /** Copies bytes into `dst`: `length` of them, or as many as fit, from `offset` on. */
  get(position: number, dst: Uint8Array, offset?: number, length?: number): this;
  get(position: number, target?: unknown, ...range: unknown[]): number | this {
    const span = this.#span;
    if (arguments.length < 2) {
      const view = span.viewToRead(position, 1);
      if (view === undefined) return span.fetch(position, 1).getInt8(0);
      return span.afterAccess(view.getInt8(position & OFFSET_MASK));
    }
    const dst = checkBytes('dst', target);
    if (range.length === 0) {
      span.copyOut(span.beforeAccess(position, dst.length), dst, 0, dst.length);
    } else {
      const [offset, length] = rangeOf(range, dst.length);
      span.copyOut(span.beforeAccess(position, length), dst, offset, length);
    }
    afterArrayAccess(dst);
    return span.afterAccess(this);
  }

  /** Writes a byte, signed or unsigned. */
  put(position: number, value: number): this;
  /** Copies bytes of `src`: `length` of them, or all, from `offset` on. */
  put(position: number, src: Uint8Array, offset?: number, length?: number): this;
  put(position: number, source: unknown, ...range: unknown[]): this {
    const span = this.#span;
    if (range.length === 0 && typeof source !== 'object') {
      const view = span.viewToWrite(position, 1);
      const offset = offsetIn(view, position);
      const checked = checkByte(source);
      view.setInt8(offset, checked);
      span.afterWrite(view, position, 1);
      return this;
    }
    const src = checkBytes('src', source);
    const [offset, length] = rangeOf(range, src.length);
    span.checkWritable();
    span.beforeAccess(position, length);
    beforeCopyFrom(src, offset, length);
    addon().copyIn(span.mapping.handle, position, src, offset, length);
    afterArrayAccess(src);
    return span.afterAccess(this);
  }

  /** Reads a byte as 0 to 255. */
  getUnsignedByte(position: number): number {
    const span = this.#span;
    const view = span.viewToRead(position, 1);
    if (view === undefined) return span.fetch(position, 1).getUint8(0);
    return span.afterAccess(view.getUint8(position & OFFSET_MASK));
  }

  /** Reads a UTF-16 code unit. */
  getChar(position: number): number {
    const span = this.#span;
    const littleEndian = this.#littleEndian;
    const view = span.viewToRead(position, 2);
    if (view === undefined) return span.fetch(position, 2).getUint16(0, littleEndian);
    return span.afterAccess(view.getUint16(position & OFFSET_MASK, littleEndian));
  }

  /** Writes a UTF-16 code unit. */
  putChar(position: number, value: number): this {
    return this.putShort(position, value);
  }

  /** Reads a signed 16-bit integer. */
  getShort(position: number): number {
    const span = this.#span;
    const littleEndian = this.#littleEndian;
    const view = span.viewToRead(position, 2);
    if (view === undefined) return span.fetch(position, 2).getInt16(0, littleEndian);
    return span.afterAccess(view.getInt16(position & OFFSET_MASK, littleEndian));
  }

  /** Reads an unsigned 16-bit integer. */
  getUnsignedShort(position: number): number {
    const span = this.#span;
    const littleEndian = this.#littleEndian;
    const view = span.viewToRead(position, 2);
    if (view === undefined) return span.fetch(position, 2).getUint16(0, littleEndian);
    return span.afterAccess(view.getUint16(position & OFFSET_MASK, littleEndian));
  }

  /** Writes a 16-bit integer, signed or unsigned. */
  putShort(position: number, value: number): this {
    const span = this.#span;
    const view = span.viewToWrite(position, 2);
    const offset = offsetIn(view, position);
    const checked = checkShort(value);
    view.setInt16(offset, checked, this.#littleEndian);
    span.afterWrite(view, position, 2);
    return this;
  }

  /** Reads a signed 32-bit integer. */
  getInt(position: number): number {
    const span = this.#span;
    const littleEndian = this.#littleEndian;
    const view = span.viewToRead(position, 4);
    if (view === undefined) return span.fetch(position, 4).getInt32(0, littleEndian);
    return span.afterAccess(view.getInt32(position & OFFSET_MASK, littleEndian));
  }

  /** Reads an unsigned 32-bit integer. */
  getUnsignedInt(position: number): number {
    const span = this.#span;
    const littleEndian = this.#littleEndian;
    const view = span.viewToRead(position, 4);
    if (view === undefined) return span.fetch(position, 4).getUint32(0, littleEndian);
    return span.afterAccess(view.getUint32(position & OFFSET_MASK, littleEndian));
  }

  /** Writes a 32-bit integer, signed or unsigned. */
  putInt(position: number, value: number): this {
    const span = this.#span;
    const view = span.viewToWrite(position, 4);
    const offset = offsetIn(view, position);
    const checked = checkInt(value);
    view.setInt32(offset, checked, this.#littleEndian);
    span.afterWrite(view, position, 4);
    return this;
  }

  /** Reads a signed 64-bit integer. */
  getLong(position: number): bigint {
    const span = this.#span;
    const littleEndian = this.#littleEndian;
    const view = span.viewToRead(position, 8);
    if (view === undefined) return span.fetch(position, 8).getBigInt64(0, littleEndian);
    return span.afterAccess(view.getBigInt64(position & OFFSET_MASK, littleEndian));
  }

  /** Reads an unsigned 64-bit integer. */
  getUnsignedLong(position: number): bigint {
    const span = this.#span;
    const littleEndian = this.#littleEndian;
    const view = span.viewToRead(position, 8);
    if (view === undefined) return span.fetch(position, 8).getBigUint64(0, littleEndian);
    return span.afterAccess(view.getBigUint64(position & OFFSET_MASK, littleEndian));
  }

  /**
   * Reads a signed 64-bit integer as a number.
   * @throws ArithmeticError if it is not a safe integer.
   */
  getLongAsNumber(position: number): number {
    const span = this.#span;
    const view = span.viewToRead(position, 8) ?? span.fetch(position, 8);
    const offset = offsetIn(view, position);
    const value = span.afterAccess(readLongAsNumber(view, offset, this.#littleEndian));
    if (Number.isSafeInteger(value)) return value;
    throw unsafeLong(view.getBigInt64(offset, this.#littleEndian));
  }

  /** Writes a 64-bit integer, signed or unsigned. */
  putLong(position: number, value: bigint | number): this {
    const span = this.#span;
    const view = span.viewToWrite(position, 8);
    const offset = offsetIn(view, position);
    const checked = checkLong(value);
    view.setBigInt64(offset, checked, this.#littleEndian);
    span.afterWrite(view, position, 8);
    return this;
  }

  /** Reads a 32-bit float. */
  getFloat(position: number): number {
    const span = this.#span;
    const littleEndian = this.#littleEndian;
    const view = span.viewToRead(position, 4);
    if (view === undefined) return span.fetch(position, 4).getFloat32(0, littleEndian);
    return span.afterAccess(view.getFloat32(position & OFFSET_MASK, littleEndian));
  }

  /** Writes a number, rounded to a 32-bit float. */
  putFloat(position: number, value: number): this {
    const span = this.#span;
    const view = span.viewToWrite(position, 4);
    const offset = offsetIn(view, position);
    const checked = checkFloat(value);
    view.setFloat32(offset, checked, this.#littleEndian);
    span.afterWrite(view, position, 4);
    return this;
  }

  /** Reads a 64-bit float. */
  getDouble(position: number): number {
    const span = this.#span;
    const littleEndian = this.#littleEndian;
    const view = span.viewToRead(position, 8);
    if (view === undefined) return span.fetch(position, 8).getFloat64(0, littleEndian);
    return span.afterAccess(view.getFloat64(position & OFFSET_MASK, littleEndian));
  }

  /** Writes a 64-bit float. */
  putDouble(position: number, value: number): this {
    const span = this.#span;
    const view = span.viewToWrite(position, 8);
    const offset = offsetIn(view, position);
    const checked = checkFloat(value);
    view.setFloat64(offset, checked, this.#littleEndian);
    span.afterWrite(view, position, 8);
    return this;
  }

  /**
   * Reads an int atomically. Like all the atomic calls it needs an aligned position, follows the byte order,
   * and is sequentially consistent across threads and processes.
   */
  getIntVolatile(position: number): number {
    return atomics.load(this.#cell(position, 4, false)) as number;
  }

  /** Writes an int atomically. */
  putIntVolatile(position: number, value: number): this {
    atomics.store(this.#cell(position, 4, true), value);
    return this;
  }

  /** Writes `value` if the int is `expected`, atomically, and says whether it did. */
  compareAndSetInt(position: number, expected: number, value: number): boolean {
    return atomics.compareAndSet(this.#cell(position, 4, true), expected, value);
  }

  /** Adds `delta` to an int atomically, wrapping around, and returns what it was. */
  getAndAddInt(position: number, delta: number): number {
    return atomics.getAndAdd(this.#cell(position, 4, true), delta) as number;
  }

  /** Reads a long atomically. */
  getLongVolatile(position: number): bigint {
    return atomics.load(this.#cell(position, 8, false)) as bigint;
  }

  /** Writes a long atomically. */
  putLongVolatile(position: number, value: bigint | number): this {
    atomics.store(this.#cell(position, 8, true), value);
    return this;
  }

  /** Writes `value` if the long is `expected`, atomically, and says whether it did. */
  compareAndSetLong(position: number, expected: bigint | number, value: bigint | number): boolean {
    return atomics.compareAndSet(this.#cell(position, 8, true), expected, value);
  }

  /** Adds `delta` to a long atomically, wrapping around, and returns what it was. */
  getAndAddLong(position: number, delta: bigint | number): bigint {
    return atomics.getAndAdd(this.#cell(position, 8, true), delta) as bigint;
  }

  /** @internal */
  protected serveFrom(span: FileSpan): void {
    this.#span = span;
  }

  #cell(position: number, width: 4 | 8, forWriting: boolean): atomics.Cell {
    const span = this.#span;
    if (forWriting) span.checkWritable();
    const offset = span.beforeAccess(position, width);
    return { memory: span.mapping, offset, index: position, width, littleEndian: this.#littleEndian };
  }
}
