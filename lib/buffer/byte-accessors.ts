import { RegisterView } from '../memory/register-view.js';
import { BYTE } from './element.js';
import { NioBuffer, stateOf } from './nio-buffer.js';
import type { BufferState } from './state.js';
import {
  checkByte,
  checkFloat,
  checkInt,
  checkLong,
  checkShort,
  readLongAsNumber,
  unsafeLong,
} from './values.js';

/**
 * The `get` and `put` calls of a `ByteBuffer`, at any alignment and in the buffer's byte order.
 * A relative call past the limit throws `BufferUnderflowError` or `BufferOverflowError`, an absolute one
 * `IndexOutOfBoundsError`, and a value out of range `IllegalArgumentError`; none of them changes anything.
 */
export abstract class ByteAccessors extends NioBuffer<Uint8Array> {
  // A field of its own: V8 reads it quickly, since only byte buffers ever come here.
  readonly #state = stateOf(this);

  /** @internal */
  constructor(state: BufferState) {
    super(state, BYTE);
  }

  // These two are the inherited ones again, so that a loop over bytes has them at the speed of that field.

  /** @internal */
  override remaining(): number {
    return this.#state.remaining();
  }

  /** @internal */
  override hasRemaining(): boolean {
    return this.#state.remaining() > 0;
  }

  /** Reads a signed byte at the position, and advances. */
  get(): number;
  /** Reads a signed byte at `index`. */
  get(index: number): number;
  /** Fills `dst` from the position, and advances. */
  get(dst: Uint8Array): this;
  /** Reads `length` bytes from the position into `dst` at `offset`, and advances. */
  get(dst: Uint8Array, offset: number, length: number): this;
  /** Fills `dst` from `index`. */
  get(index: number, dst: Uint8Array): this;
  /** Reads `length` bytes from `index` into `dst` at `offset`. */
  get(index: number, dst: Uint8Array, offset: number, length: number): this;
  get(a?: unknown, b?: unknown, c?: unknown, d?: unknown): number | this {
    if (arguments.length > 1 || typeof a === 'object') return this.getMany(arguments.length, a, b, c, d);
    const state = this.#state;
    return state.afterAccess(state.view.getInt8(state.readOffset(arguments.length, a, 1, 1)));
  }

  /** Writes one value, or all that remains of `src`, at the position, and advances. A buffer `src` advances too. */
  put(src: number | Uint8Array | NioBuffer<Uint8Array>): this;
  /** Writes `length` bytes of `src` from `offset` at the position, and advances. */
  put(src: Uint8Array, offset: number, length: number): this;
  /** Writes one value, or all of `src`, at `index`. */
  put(index: number, src: number | Uint8Array): this;
  /** Writes `length` bytes of `src` from `offset` at `index`. No position changes; the two may overlap. */
  put(index: number, src: Uint8Array | NioBuffer<Uint8Array>, offset: number, length: number): this;
  put(a: unknown, b?: unknown, c?: unknown, d?: unknown): this {
    const value = arguments.length === 1 ? a : b;
    if (arguments.length > 2 || typeof value === 'object') return this.putMany(arguments.length, a, b, c, d);
    const state = this.#state;
    const byte = checkByte(value);
    state.view.setInt8(state.writeOffset(arguments.length - 1, a, 1, 1), byte);
    return state.afterAccess(this);
  }

  /** Reads a byte as 0 to 255 at the position, and advances by 1. */
  getUnsignedByte(): number;
  /** Reads a byte as 0 to 255 at `index`. */
  getUnsignedByte(index: number): number;
  getUnsignedByte(index?: number): number {
    const state = this.#state;
    const offset = state.readOffset(arguments.length, index, 1, 1);
    return state.afterAccess(state.view.getUint8(offset));
  }

  /** Reads a UTF-16 code unit at the position, and advances by 2. */
  getChar(): number;
  /** Reads a UTF-16 code unit at `index`. */
  getChar(index: number): number;
  getChar(index?: number): number {
    const state = this.#state;
    const offset = state.readOffset(arguments.length, index, 2, 1);
    return state.afterAccess(state.view.getUint16(offset, state.littleEndian));
  }

  /** Writes a UTF-16 code unit at the position, and advances by 2. */
  putChar(value: number): this;
  /** Writes a UTF-16 code unit at `index`. */
  putChar(index: number, value: number): this;
  putChar(first: number, second?: number): this {
    const state = this.#state;
    const value = checkShort(arguments.length === 1 ? first : second);
    state.view.setUint16(state.writeOffset(arguments.length - 1, first, 2, 1), value, state.littleEndian);
    return state.afterAccess(this);
  }

  /** Reads a signed 16-bit integer at the position, and advances by 2. */
  getShort(): number;
  /** Reads a signed 16-bit integer at `index`. */
  getShort(index: number): number;
  getShort(index?: number): number {
    const state = this.#state;
    const offset = state.readOffset(arguments.length, index, 2, 1);
    return state.afterAccess(state.view.getInt16(offset, state.littleEndian));
  }

  /** Reads an unsigned 16-bit integer at the position, and advances by 2. */
  getUnsignedShort(): number;
  /** Reads an unsigned 16-bit integer at `index`. */
  getUnsignedShort(index: number): number;
  getUnsignedShort(index?: number): number {
    const state = this.#state;
    const offset = state.readOffset(arguments.length, index, 2, 1);
    return state.afterAccess(state.view.getUint16(offset, state.littleEndian));
  }

  /** Writes a 16-bit integer, signed or unsigned, at the position, and advances by 2. */
  putShort(value: number): this;
  /** Writes a 16-bit integer, signed or unsigned, at `index`. */
  putShort(index: number, value: number): this;
  putShort(first: number, second?: number): this {
    const state = this.#state;
    const value = checkShort(arguments.length === 1 ? first : second);
    state.view.setInt16(state.writeOffset(arguments.length - 1, first, 2, 1), value, state.littleEndian);
    return state.afterAccess(this);
  }

  /** Reads a signed 32-bit integer at the position, and advances by 4. */
  getInt(): number;
  /** Reads a signed 32-bit integer at `index`. */
  getInt(index: number): number;
  getInt(index?: number): number {
    const state = this.#state;
    const offset = state.readOffset(arguments.length, index, 4, 1);
    return state.afterAccess(state.view.getInt32(offset, state.littleEndian));
  }

  /** Reads an unsigned 32-bit integer at the position, and advances by 4. */
  getUnsignedInt(): number;
  /** Reads an unsigned 32-bit integer at `index`. */
  getUnsignedInt(index: number): number;
  getUnsignedInt(index?: number): number {
    const state = this.#state;
    const offset = state.readOffset(arguments.length, index, 4, 1);
    return state.afterAccess(state.view.getUint32(offset, state.littleEndian));
  }

  /** Writes a 32-bit integer, signed or unsigned, at the position, and advances by 4. */
  putInt(value: number): this;
  /** Writes a 32-bit integer, signed or unsigned, at `index`. */
  putInt(index: number, value: number): this;
  putInt(first: number, second?: number): this {
    const state = this.#state;
    const value = checkInt(arguments.length === 1 ? first : second);
    state.view.setInt32(state.writeOffset(arguments.length - 1, first, 4, 1), value, state.littleEndian);
    return state.afterAccess(this);
  }

  /** Reads a signed 64-bit integer at the position, and advances by 8. */
  getLong(): bigint;
  /** Reads a signed 64-bit integer at `index`. */
  getLong(index: number): bigint;
  getLong(index?: number): bigint {
    const state = this.#state;
    const offset = state.readOffset(arguments.length, index, 8, 1);
    return state.afterAccess(state.view.getBigInt64(offset, state.littleEndian));
  }

  /** Reads an unsigned 64-bit integer at the position, and advances by 8. */
  getUnsignedLong(): bigint;
  /** Reads an unsigned 64-bit integer at `index`. */
  getUnsignedLong(index: number): bigint;
  getUnsignedLong(index?: number): bigint {
    const state = this.#state;
    const offset = state.readOffset(arguments.length, index, 8, 1);
    return state.afterAccess(state.view.getBigUint64(offset, state.littleEndian));
  }

  /**
   * Reads a signed 64-bit integer as a number at the position, and advances by 8.
   * @throws ArithmeticError, without advancing, if it is not a safe integer.
   */
  getLongAsNumber(): number;
  /** Reads a signed 64-bit integer as a number at `index`. */
  getLongAsNumber(index: number): number;
  getLongAsNumber(index?: number): number {
    const state = this.#state;
    let { view } = state;
    let offset = state.readOffset(arguments.length, index, 8, 1);
    // A register must not be read in two halves.
    if (view instanceof RegisterView) {
      view = view.fetch(offset, 8);
      offset = 0;
    }
    const value = state.afterAccess(readLongAsNumber(view, offset, state.littleEndian));
    if (Number.isSafeInteger(value)) return value;
    if (arguments.length === 0) state.position -= 8;
    throw unsafeLong(view.getBigInt64(offset, state.littleEndian));
  }

  /** Writes a 64-bit integer, signed or unsigned, at the position, and advances by 8. */
  putLong(value: bigint | number): this;
  /** Writes a 64-bit integer, signed or unsigned, at `index`. */
  putLong(index: number, value: bigint | number): this;
  putLong(first: bigint | number, second?: bigint | number): this {
    const state = this.#state;
    const value = checkLong(arguments.length === 1 ? first : second);
    state.view.setBigInt64(state.writeOffset(arguments.length - 1, first, 8, 1), value, state.littleEndian);
    return state.afterAccess(this);
  }

  /** Reads a 32-bit float at the position, and advances by 4. */
  getFloat(): number;
  /** Reads a 32-bit float at `index`. */
  getFloat(index: number): number;
  getFloat(index?: number): number {
    const state = this.#state;
    const offset = state.readOffset(arguments.length, index, 4, 1);
    return state.afterAccess(state.view.getFloat32(offset, state.littleEndian));
  }

  /** Writes a number, rounded to a 32-bit float, at the position, and advances by 4. */
  putFloat(value: number): this;
  /** Writes a number, rounded to a 32-bit float, at `index`. */
  putFloat(index: number, value: number): this;
  putFloat(first: number, second?: number): this {
    const state = this.#state;
    const value = checkFloat(arguments.length === 1 ? first : second);
    state.view.setFloat32(state.writeOffset(arguments.length - 1, first, 4, 1), value, state.littleEndian);
    return state.afterAccess(this);
  }

  /** Reads a 64-bit float at the position, and advances by 8. */
  getDouble(): number;
  /** Reads a 64-bit float at `index`. */
  getDouble(index: number): number;
  getDouble(index?: number): number {
    const state = this.#state;
    const offset = state.readOffset(arguments.length, index, 8, 1);
    return state.afterAccess(state.view.getFloat64(offset, state.littleEndian));
  }

  /** Writes a 64-bit float at the position, and advances by 8. */
  putDouble(value: number): this;
  /** Writes a 64-bit float at `index`. */
  putDouble(index: number, value: number): this;
  putDouble(first: number, second?: number): this {
    const state = this.#state;
    const value = checkFloat(arguments.length === 1 ? first : second);
    state.view.setFloat64(state.writeOffset(arguments.length - 1, first, 8, 1), value, state.littleEndian);
    return state.afterAccess(this);
  }
}
