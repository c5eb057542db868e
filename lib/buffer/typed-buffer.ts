import { orderOf, type ByteOrder } from './byte-order.js';
import type { ElementArray } from './element.js';
import { NioBuffer, stateOf } from './nio-buffer.js';
import type { BufferState } from './state.js';

/**
 * A buffer of elements wider than a byte: over a typed array, or a view of a `ByteBuffer` at any alignment.
 * Positions, limits and indexes count elements.
 */
export abstract class TypedBuffer<
  Value,
  Elements extends ElementArray,
  Input = Value,
> extends NioBuffer<Elements> {
  /** The order that the `ByteBuffer` had when this view was taken; over a typed array, the native order. */
  order(): ByteOrder {
    return orderOf(stateOf(this).littleEndian);
  }

  /** Reads one value at the position, and advances. */
  get(): Value;
  /** Reads one value at `index`. */
  get(index: number): Value;
  /** Fills `dst` from the position, and advances. */
  get(dst: Elements): this;
  /** Reads `length` values from the position into `dst` at `offset`, and advances. */
  get(dst: Elements, offset: number, length: number): this;
  /** Fills `dst` from `index`. */
  get(index: number, dst: Elements): this;
  /** Reads `length` values from `index` into `dst` at `offset`. */
  get(index: number, dst: Elements, offset: number, length: number): this;
  get(a?: unknown, b?: unknown, c?: unknown, d?: unknown): Value | this {
    if (arguments.length > 1 || typeof a === 'object') return this.getMany(arguments.length, a, b, c, d);
    return this.getOne(arguments.length, a);
  }

  /** Writes one value, or all that remains of `src`, at the position, and advances. A buffer `src` advances too. */
  put(src: Input | Elements | NioBuffer<Elements>): this;
  /** Writes `length` values of `src` from `offset` at the position, and advances. */
  put(src: Elements, offset: number, length: number): this;
  /** Writes one value, or all of `src`, at `index`. */
  put(index: number, src: Input | Elements): this;
  /** Writes `length` values of `src` from `offset` at `index`. No position changes; the two may overlap. */
  put(index: number, src: Elements | NioBuffer<Elements>, offset: number, length: number): this;
  put(a: unknown, b?: unknown, c?: unknown, d?: unknown): this {
    const value = arguments.length === 1 ? a : b;
    if (arguments.length > 2 || typeof value === 'object') return this.putMany(arguments.length, a, b, c, d);
    this.putOne(arguments.length - 1, a, value);
    return this;
  }

  /** @internal */
  protected derive(state: BufferState): this {
    state.littleEndian = stateOf(this).littleEndian;
    return new (this.constructor as new (state: BufferState) => this)(state);
  }

  // Each class has these two for itself, since V8 optimises a function for the types that it has seen.

  /** @internal */
  protected abstract getOne(indexes: number, index: unknown): Value;

  /** @internal */
  protected abstract putOne(indexes: number, index: unknown, value: unknown): void;
}
