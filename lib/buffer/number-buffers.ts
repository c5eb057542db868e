import { allocateState, DOUBLE, FLOAT, INT, LONG, SHORT, wrapState } from './element.js';
import { stateOf } from './nio-buffer.js';
import type { BufferState } from './state.js';
import { TypedBuffer } from './typed-buffer.js';
import { checkFloat, checkInt, checkLong, checkShort } from './values.js';

/** A buffer of signed 16-bit integers. */
export class ShortBuffer extends TypedBuffer<number, Int16Array> {
  readonly #state = stateOf(this);

  /** @internal */
  constructor(state: BufferState) {
    super(state, SHORT);
  }

  /** A zeroed buffer of `capacity` elements on the heap. */
  static allocate(capacity: number): ShortBuffer {
    return new ShortBuffer(allocateState(SHORT, capacity));
  }

  /** A buffer over all of `array`, without a copy. `offset` and `length` set its position and limit. */
  static wrap(...args: [array: Int16Array, offset?: number, length?: number]): ShortBuffer {
    return new ShortBuffer(wrapState(SHORT, args));
  }

  /** @internal */
  protected getOne(indexes: number, index: unknown): number {
    const state = this.#state;
    return state.afterAccess(state.view.getInt16(state.readOffset(indexes, index, 1, 2), state.littleEndian));
  }

  /** @internal */
  protected putOne(indexes: number, index: unknown, value: unknown): void {
    const state = this.#state;
    const checked = checkShort(value);
    state.view.setInt16(state.writeOffset(indexes, index, 1, 2), checked, state.littleEndian);
    state.lease.afterAccess();
  }
}

/** A buffer of signed 32-bit integers. */
export class IntBuffer extends TypedBuffer<number, Int32Array> {
  readonly #state = stateOf(this);

  /** @internal */
  constructor(state: BufferState) {
    super(state, INT);
  }

  /** A zeroed buffer of `capacity` elements on the heap. */
  static allocate(capacity: number): IntBuffer {
    return new IntBuffer(allocateState(INT, capacity));
  }

  /** A buffer over all of `array`, without a copy. `offset` and `length` set its position and limit. */
  static wrap(...args: [array: Int32Array, offset?: number, length?: number]): IntBuffer {
    return new IntBuffer(wrapState(INT, args));
  }

  /** @internal */
  protected getOne(indexes: number, index: unknown): number {
    const state = this.#state;
    return state.afterAccess(state.view.getInt32(state.readOffset(indexes, index, 1, 4), state.littleEndian));
  }

  /** @internal */
  protected putOne(indexes: number, index: unknown, value: unknown): void {
    const state = this.#state;
    const checked = checkInt(value);
    state.view.setInt32(state.writeOffset(indexes, index, 1, 4), checked, state.littleEndian);
    state.lease.afterAccess();
  }
}

/** A buffer of signed 64-bit integers, read as `bigint`. */
export class LongBuffer extends TypedBuffer<bigint, BigInt64Array, bigint | number> {
  readonly #state = stateOf(this);

  /** @internal */
  constructor(state: BufferState) {
    super(state, LONG);
  }

  /** A zeroed buffer of `capacity` elements on the heap. */
  static allocate(capacity: number): LongBuffer {
    return new LongBuffer(allocateState(LONG, capacity));
  }

  /** A buffer over all of `array`, without a copy. `offset` and `length` set its position and limit. */
  static wrap(...args: [array: BigInt64Array, offset?: number, length?: number]): LongBuffer {
    return new LongBuffer(wrapState(LONG, args));
  }

  /** @internal */
  protected getOne(indexes: number, index: unknown): bigint {
    const state = this.#state;
    return state.afterAccess(
      state.view.getBigInt64(state.readOffset(indexes, index, 1, 8), state.littleEndian),
    );
  }

  /** @internal */
  protected putOne(indexes: number, index: unknown, value: unknown): void {
    const state = this.#state;
    const checked = checkLong(value);
    state.view.setBigInt64(state.writeOffset(indexes, index, 1, 8), checked, state.littleEndian);
    state.lease.afterAccess();
  }
}

/** A buffer of 32-bit floats. */
export class FloatBuffer extends TypedBuffer<number, Float32Array> {
  readonly #state = stateOf(this);

  /** @internal */
  constructor(state: BufferState) {
    super(state, FLOAT);
  }

  /** A zeroed buffer of `capacity` elements on the heap. */
  static allocate(capacity: number): FloatBuffer {
    return new FloatBuffer(allocateState(FLOAT, capacity));
  }

  /** A buffer over all of `array`, without a copy. `offset` and `length` set its position and limit. */
  static wrap(...args: [array: Float32Array, offset?: number, length?: number]): FloatBuffer {
    return new FloatBuffer(wrapState(FLOAT, args));
  }

  /** @internal */
  protected getOne(indexes: number, index: unknown): number {
    const state = this.#state;
    return state.afterAccess(
      state.view.getFloat32(state.readOffset(indexes, index, 1, 4), state.littleEndian),
    );
  }

  /** @internal */
  protected putOne(indexes: number, index: unknown, value: unknown): void {
    const state = this.#state;
    const checked = checkFloat(value);
    state.view.setFloat32(state.writeOffset(indexes, index, 1, 4), checked, state.littleEndian);
    state.lease.afterAccess();
  }
}

/** A buffer of 64-bit floats. */
export class DoubleBuffer extends TypedBuffer<number, Float64Array> {
  readonly #state = stateOf(this);

  /** @internal */
  constructor(state: BufferState) {
    super(state, DOUBLE);
  }

  /** A zeroed buffer of `capacity` elements on the heap. */
  static allocate(capacity: number): DoubleBuffer {
    return new DoubleBuffer(allocateState(DOUBLE, capacity));
  }

  /** A buffer over all of `array`, without a copy. `offset` and `length` set its position and limit. */
  static wrap(...args: [array: Float64Array, offset?: number, length?: number]): DoubleBuffer {
    return new DoubleBuffer(wrapState(DOUBLE, args));
  }

  /** @internal */
  protected getOne(indexes: number, index: unknown): number {
    const state = this.#state;
    return state.afterAccess(
      state.view.getFloat64(state.readOffset(indexes, index, 1, 8), state.littleEndian),
    );
  }

  /** @internal */
  protected putOne(indexes: number, index: unknown, value: unknown): void {
    const state = this.#state;
    const checked = checkFloat(value);
    state.view.setFloat64(state.writeOffset(indexes, index, 1, 8), checked, state.littleEndian);
    state.lease.afterAccess();
  }
}
