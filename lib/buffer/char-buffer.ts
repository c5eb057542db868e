import { checkRange, checkString, illegalArgument, noOverload } from '../arguments.js';
import { NATIVE_IS_LITTLE_ENDIAN } from './byte-order.js';
import { allocateState, CHAR, wrapState } from './element.js';
import { HEAP_LEASE } from '../memory/lease.js';
import { stateOf, type NioBuffer } from './nio-buffer.js';
import { BufferState } from './state.js';
import { Storage } from '../memory/storage.js';
import { codeUnitsOf, stringOf } from '../text/units.js';
import { TypedBuffer } from './typed-buffer.js';
import { checkShort } from './values.js';

/** Checks a range given by its two ends, and returns its length. */
function lengthBetween(start: unknown, end: unknown, size: number): number {
  const length = checkRange(end, 0, size) - checkRange(start, 0, size);
  checkRange(start, length, size);
  return length;
}

/** A buffer of UTF-16 code units, each a number. It also takes and gives strings. */
export class CharBuffer extends TypedBuffer<number, Uint16Array> {
  readonly #state = stateOf(this);

  /** @internal */
  constructor(state: BufferState) {
    super(state, CHAR);
  }

  /** A zeroed buffer of `capacity` code units on the heap. */
  static allocate(capacity: number): CharBuffer {
    return new CharBuffer(allocateState(CHAR, capacity));
  }

  /** A buffer over all of `array`, without a copy. `offset` and `length` set its position and limit. */
  static wrap(array: Uint16Array, offset?: number, length?: number): CharBuffer;
  /** A read-only buffer of all of `text`. `start` and `end` set its position and limit. */
  static wrap(text: string, start?: number, end?: number): CharBuffer;
  /** A read-only buffer of what remains of `chars`, without a copy. `start` and `end` count from its position. */
  static wrap(chars: CharBuffer, start?: number, end?: number): CharBuffer;
  static wrap(...args: unknown[]): CharBuffer {
    const [text] = args;
    if (typeof text !== 'string' && !(text instanceof CharBuffer))
      return new CharBuffer(wrapState(CHAR, args));
    if (args.length > 3) throw noOverload(args.length);
    const whole = typeof text === 'string' ? CharBuffer.#ofString(text) : text.slice().asReadOnlyBuffer();
    const start = (args.length > 1 ? args[1] : 0) as number;
    const length = lengthBetween(start, args.length > 2 ? args[2] : whole.capacity(), whole.capacity());
    whole.#state.restart(start | 0, (start + length) | 0);
    return whole;
  }

  static #ofString(text: string): CharBuffer {
    const storage = new Storage(codeUnitsOf(text).buffer, 0, text.length * 2, HEAP_LEASE);
    const state = new BufferState(storage, 0, text.length, 2, true);
    state.littleEndian = NATIVE_IS_LITTLE_ENDIAN;
    return new CharBuffer(state);
  }

  /** Writes one code unit, or all that remains of `src`, at the position, and advances. */
  override put(src: number | string | Uint16Array | NioBuffer<Uint16Array>): this;
  /** Writes `length` code units of `src` from `offset` at the position, and advances. */
  override put(src: Uint16Array, offset: number, length: number): this;
  /** Writes the code units of `text` from `start` to `end` at the position, and advances. */
  override put(text: string, start: number, end: number): this;
  /** Writes one code unit, or all of `src`, at `index`. */
  override put(index: number, src: number | Uint16Array): this;
  /** Writes `length` code units of `src` from `offset` at `index`. No position changes. */
  override put(
    index: number,
    src: Uint16Array | NioBuffer<Uint16Array>,
    offset: number,
    length: number,
  ): this;
  override put(a: unknown, b?: unknown, c?: unknown, d?: unknown): this {
    if (typeof a === 'string') return this.#putText(arguments.length, a, b, c);
    const value = arguments.length === 1 ? a : b;
    if (arguments.length > 2 || typeof value === 'object') return this.putMany(arguments.length, a, b, c, d);
    this.putOne(arguments.length - 1, a, value);
    return this;
  }

  /** Writes a code unit, a string or what remains of another buffer, whose position stays. */
  append(text: number | string | CharBuffer): this;
  /** Writes the part of `text` from `start` to `end`. */
  append(text: string | CharBuffer, start: number, end: number): this;
  append(text: number | string | CharBuffer, start?: number, end?: number): this {
    if (typeof text === 'number' && arguments.length === 1) return this.put(text);
    const string = text instanceof CharBuffer ? text.toString() : checkString('text', text);
    return this.#putText(arguments.length, string, start, end);
  }

  /** Moves as many code units as fit into `target`. Returns their number, or -1 if none remain here. */
  read(target: CharBuffer): number {
    if (!(target instanceof CharBuffer)) throw illegalArgument('target', 'a CharBuffer', target);
    this.#state.checkOpen();
    if (!this.hasRemaining()) return -1;
    const length = Math.min(this.remaining(), target.remaining());
    if (length > 0) target.put(target === this ? this : this.slice(this.position(), length));
    this.#state.position += length;
    return length;
  }

  /** The number of remaining code units. */
  length(): number {
    return this.remaining();
  }

  /** Whether no code units remain. */
  isEmpty(): boolean {
    return !this.hasRemaining();
  }

  /** The code unit `index` places after the position. */
  charAt(index: number): number {
    return this.get(this.position() + checkRange(index, 1, this.remaining()));
  }

  /** A duplicate whose position and limit are `start` and `end` places after this position. */
  subSequence(start: number, end: number): this {
    const length = lengthBetween(start, end, this.remaining());
    const part = this.duplicate();
    const position = (this.position() + start) | 0;
    part.#state.restart(position, (position + length) | 0);
    return part;
  }

  /** The remaining code units as a string. */
  override toString(): string {
    const units = new Uint16Array(this.remaining());
    this.get(this.position(), units);
    return stringOf(units);
  }

  /** @internal */
  protected getOne(indexes: number, index: unknown): number {
    const state = this.#state;
    return state.afterAccess(
      state.view.getUint16(state.readOffset(indexes, index, 1, 2), state.littleEndian),
    );
  }

  /** @internal */
  protected putOne(indexes: number, index: unknown, value: unknown): void {
    const state = this.#state;
    const checked = checkShort(value);
    state.view.setUint16(state.writeOffset(indexes, index, 1, 2), checked, state.littleEndian);
    state.lease.afterAccess();
  }

  #putText(count: number, text: string, start: unknown, end: unknown): this {
    if (count === 1) return this.put(codeUnitsOf(text));
    if (count !== 3) throw noOverload(count);
    lengthBetween(start, end, text.length);
    return this.put(codeUnitsOf(text.slice(start as number, end as number)));
  }
}
