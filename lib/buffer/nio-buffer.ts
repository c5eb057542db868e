import { inspect } from 'node:util';
import { illegalArgument } from '../arguments.js';
import { InvalidMarkError, ReadOnlyBufferError, UnsupportedOperationError } from '../errors.js';
import { compare, equals, hashCode, leadingValues, mismatch } from './compare.js';
import { compact, copyWithArray, putRange, putRemaining } from './copy.js';
import type { Element, ElementArray } from './element.js';
import { BufferState } from './state.js';

const INSPECTED_VALUES = 32;

/** The state of a buffer, for the rest of this package. @internal */
export let stateOf: (buffer: NioBuffer) => BufferState;

/**
 * What all buffers share, as `java.nio.Buffer` does: 0 ≤ mark ≤ position ≤ limit ≤ capacity.
 * Relative calls work at the position and advance it; absolute calls take an index below the limit.
 * A call that touches the contents throws `ClosedBufferError` once the buffer is closed, and
 * `MappingFaultError` when a mapping has lost them.
 */
export abstract class NioBuffer<Elements extends ElementArray = ElementArray> {
  readonly #state: BufferState;
  readonly #element: Element;

  static {
    stateOf = (buffer) => buffer.#state;
  }

  /** @internal */
  constructor(state: BufferState, element: Element) {
    if (!(state instanceof BufferState)) {
      throw new UnsupportedOperationError(
        `Make a ${new.target.name} with allocate, wrap or map, not with new`,
      );
    }
    this.#state = state;
    this.#element = element;
  }

  /** The number of elements, which never changes. */
  capacity(): number {
    return this.#state.capacity;
  }

  /** The index of the next relative access. */
  position(): number;
  /**
   * Sets the position, and drops a mark beyond it.
   * @throws IllegalArgumentError unless it is from 0 to the limit.
   */
  position(position: number): this;
  position(position?: number): number | this {
    if (arguments.length === 0) return this.#state.position;
    this.#state.setPosition(position);
    return this;
  }

  /** The first index that cannot be read or written. */
  limit(): number;
  /**
   * Sets the limit, pulls the position back to it, and drops a mark beyond it.
   * @throws IllegalArgumentError unless it is from 0 to the capacity.
   */
  limit(limit: number): this;
  limit(limit?: number): number | this {
    if (arguments.length === 0) return this.#state.limit;
    this.#state.setLimit(limit);
    return this;
  }

  /** Remembers the position for {@link reset}. */
  mark(): this {
    this.#state.mark = this.#state.position;
    return this;
  }

  /**
   * Goes back to the mark.
   * @throws InvalidMarkError if there is none.
   */
  reset(): this {
    const state = this.#state;
    if (state.mark < 0) throw new InvalidMarkError(`No mark is set (position ${state.position})`);
    state.position = state.mark;
    return this;
  }

  /** Gets ready to be filled: position 0, the limit at the capacity, no mark. The contents stay. */
  clear(): this {
    this.#state.restart(0, this.#state.ceiling);
    return this;
  }

  /** Gets ready to be read: the limit at the position, position 0, no mark. */
  flip(): this {
    this.#state.restart(0, this.#state.position);
    return this;
  }

  /** Gets ready to be read again: position 0, no mark. */
  rewind(): this {
    this.#state.restart(0, this.#state.limit);
    return this;
  }

  /** The number of elements from the position to the limit. */
  remaining(): number {
    return this.#state.remaining();
  }

  /** Whether the position is below the limit. */
  hasRemaining(): boolean {
    return this.#state.remaining() > 0;
  }

  /** Moves the remaining elements to the front, and gets ready to be filled behind them. */
  compact(): this {
    compact(this.#state);
    return this;
  }

  /** A buffer over the remaining elements, sharing them, with its own position, limit and mark. */
  slice(): this;
  /** A buffer over `length` elements from `index`, which must lie below the limit. */
  slice(index: number, length: number): this;
  slice(index?: number, length?: number): this {
    return this.derive(this.#state.slice(arguments.length, index, length));
  }

  /** A buffer over the same elements that starts with this one's position, limit and mark. */
  duplicate(): this {
    return this.derive(this.#state.duplicate(this.#state.readOnly));
  }

  /** A duplicate that refuses writes with `ReadOnlyBufferError`. */
  asReadOnlyBuffer(): this {
    return this.derive(this.#state.duplicate(true));
  }

  /** Whether writes are refused. */
  isReadOnly(): boolean {
    return this.#state.readOnly;
  }

  /** Whether the elements are in native memory: allocated directly or mapped. */
  isDirect(): boolean {
    return this.#state.storage.isDirect;
  }

  /** Whether {@link array} works: the buffer is writable and backed by an array of its own element type. */
  hasArray(): boolean {
    return this.#backingArray() !== undefined && !this.#state.readOnly;
  }

  /**
   * The array behind a heap buffer; element 0 is at {@link arrayOffset}.
   * @throws UnsupportedOperationError if there is none, or ReadOnlyBufferError.
   */
  array(): Elements {
    const array = this.#backingArray();
    if (array === undefined) throw new UnsupportedOperationError('A direct buffer or a view has no array');
    if (this.#state.readOnly) throw new ReadOnlyBufferError('A read-only buffer does not give out its array');
    this.#state.checkOpen();
    return array;
  }

  /** The index in {@link array} of element 0. It throws as `array()` does. */
  arrayOffset(): number {
    return this.#state.offset / this.array().BYTES_PER_ELEMENT;
  }

  /** Whether `other` is a buffer of the same element type with the same remaining values. NaN equals NaN. */
  equals(other: unknown): boolean {
    return this.#isSameKind(other) && equals(this.#state, other.#state, this.#element);
  }

  /** Orders by the remaining values, then by their number. Bytes are compared signed, as in Java. */
  compareTo(other: NioBuffer<Elements>): number {
    return compare(this.#state, this.#stateOfSameKind(other), this.#element);
  }

  /** How far from the positions the first difference lies, or -1. A shorter buffer differs at its end. */
  mismatch(other: NioBuffer<Elements>): number {
    return mismatch(this.#state, this.#stateOfSameKind(other), this.#element);
  }

  /** The hash that Java gives the remaining values. */
  hashCode(): number {
    return hashCode(this.#state, this.#element);
  }

  /** The class, position, limit and capacity, such as `ByteBuffer[pos=0 lim=8 cap=8]`. */
  toString(): string {
    return this.#summary();
  }

  /**
   * Ends this buffer. The buffer that `allocateDirect` or `map` returned also frees its memory, and ends all
   * that was derived from it. Closing twice is fine.
   */
  close(): void {
    this.#state.close();
  }

  /** The same as {@link close}. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  [inspect.custom](): string {
    try {
      const values = leadingValues(this.#state, this.#element, INSPECTED_VALUES);
      const hex = (value: number | bigint): string => (Number(value) & 0xff).toString(16).padStart(2, '0');
      const more = this.remaining() - values.length;
      const shown = values.map(this.#element.width === 1 ? hex : String).join(' ');
      return `${this.#summary()} <${shown}${more > 0 ? ` ... ${more} more` : ''}>`;
    } catch (error) {
      return `${this.#summary()} <${(error as Error).message}>`;
    }
  }

  /** A buffer of this class over `state`. @internal */
  protected abstract derive(state: BufferState): this;

  /** Every form of `get` that fills an array. @internal */
  protected getMany(count: number, a: unknown, b: unknown, c: unknown, d: unknown): this {
    copyWithArray(this.#state, this.#element, false, count, a, b, c, d);
    return this;
  }

  /** Every form of `put` that takes an array or a buffer. @internal */
  protected putMany(count: number, a: unknown, b: unknown, c: unknown, d: unknown): this {
    if (count === 1 && a instanceof NioBuffer) putRemaining(this.#state, this.#stateOfSameKind(a));
    else if (count === 4 && b instanceof NioBuffer) putRange(this.#state, a, this.#stateOfSameKind(b), c, d);
    else copyWithArray(this.#state, this.#element, true, count, a, b, c, d);
    return this;
  }

  #summary(): string {
    const { position, limit, capacity } = this.#state;
    return `${this.constructor.name}[pos=${position} lim=${limit} cap=${capacity}]`;
  }

  #backingArray(): Elements | undefined {
    const array = this.#state.storage.array as Elements | undefined;
    return array?.BYTES_PER_ELEMENT === this.#element.width ? array : undefined;
  }

  #isSameKind(other: unknown): other is NioBuffer {
    return other instanceof NioBuffer && other.#element === this.#element;
  }

  #stateOfSameKind(other: unknown): BufferState {
    if (this.#isSameKind(other)) return other.#state;
    throw illegalArgument(
      'The other buffer',
      `of the same element type as this ${this.constructor.name}`,
      other,
    );
  }
}
