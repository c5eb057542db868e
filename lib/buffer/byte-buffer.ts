import {
  checkCount,
  checkPowerOfTwo,
  checkRange,
  checkString,
  isBytes,
  MAX_CAPACITY,
  noOverload,
} from '../arguments.js';
import { UnsupportedOperationError } from '../errors.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { addon } from '../addon/addon.js';
import * as atomics from './atomics.js';
import { ByteAccessors } from './byte-accessors.js';
import { isLittleEndian, orderOf, type ByteOrder } from './byte-order.js';
import { CharBuffer } from './char-buffer.js';
import { allocateState, BYTE, wrapState } from './element.js';
import { find } from './find.js';
import { NativeMemory } from '../memory/native-memory.js';
import { DoubleBuffer, FloatBuffer, IntBuffer, LongBuffer, ShortBuffer } from './number-buffers.js';
import { BufferState } from './state.js';
import { afterArrayAccess, partOf } from '../memory/storage.js';
import { decodeString, encodeString } from '../text/strings.js';
import { checkByte } from './values.js';
import { checkViewClass, viewOfBuffer, type ViewClass } from './view.js';

/** Options of {@link ByteBuffer.allocateDirect}. */
export interface AllocateDirectOptions {
  /** A power of two that the address is a multiple of; 16 by default. Direct I/O usually needs 4096. */
  alignment?: number | undefined;
}

// What a JavaScript engine promises of an ArrayBuffer's address.
const HEAP_ALIGNMENT = 8;

/**
 * Bytes with a position, a limit and a mark, on the heap, in native memory or in a mapped file.
 * It is big-endian until {@link order} says otherwise, and so is every slice and duplicate of it.
 */
export class ByteBuffer extends ByteAccessors {
  readonly #state: BufferState;

  /** @internal */
  constructor(state: BufferState) {
    super(state);
    this.#state = state;
  }

  /** A zeroed buffer of up to 2^31 − 1 bytes on the JavaScript heap. */
  static allocate(capacity: number): ByteBuffer {
    return new ByteBuffer(allocateState(BYTE, capacity));
  }

  /** A buffer over all of `bytes`, without a copy. `offset` and `length` set its position and limit. */
  static wrap(...args: [bytes: Uint8Array, offset?: number, length?: number]): ByteBuffer {
    return new ByteBuffer(wrapState(BYTE, args));
  }

  /**
   * A zeroed buffer in native memory, which `close()` frees.
   * @throws OutOfMemoryError if the system refuses the memory.
   */
  static allocateDirect(capacity: number, options?: AllocateDirectOptions): ByteBuffer {
    checkCount('capacity', capacity, MAX_CAPACITY);
    const { alignment = 16 } = warnOfUnknownOptions(options, ['alignment']);
    const memory = NativeMemory.allocate(capacity, checkPowerOfTwo('alignment', alignment));
    const state = new BufferState(memory.storage(0, capacity), 0, capacity, 1, false);
    state.owner = true;
    return new ByteBuffer(state);
  }

  /** The byte order of values wider than a byte. */
  order(): ByteOrder;
  /** Sets the byte order. Views that exist keep theirs. */
  order(order: ByteOrder): this;
  order(order?: ByteOrder): ByteOrder | this {
    if (arguments.length === 0) return orderOf(this.#state.littleEndian);
    this.#state.littleEndian = isLittleEndian(order);
    return this;
  }

  /**
   * Decodes the next `byteLength` bytes, and advances. Malformed input becomes U+FFFD.
   * @param encoding One of Node's encodings or of Java's six standard charsets; UTF-8 by default.
   */
  getString(byteLength: number, encoding = 'utf8'): string {
    const state = this.#state;
    checkCount('byteLength', byteLength, MAX_CAPACITY);
    state.checkOpen();
    state.checkAvailable(byteLength);
    const start = state.offsetOf(state.position);
    state.storage.readAhead(start, byteLength);
    const text = state.afterAccess(decodeString(partOf(state.storage.bytes, start, byteLength), encoding));
    state.position = (state.position + byteLength) | 0;
    return text;
  }

  /**
   * Writes `text` with no length and no terminator, and advances. What the encoding lacks becomes `?`.
   * @param encoding As for {@link getString}.
   * @throws BufferOverflowError, having written nothing, if it does not fit.
   */
  putString(text: string, encoding = 'utf8'): this {
    return this.put(encodeString(checkString('text', text), encoding));
  }

  /**
   * The index of the first match that lies wholly below the limit, or -1. The position stays.
   * @param from Where to start; the position by default.
   */
  indexOf(byteOrBytes: number | Uint8Array, from?: number): number {
    const state = this.#state;
    const needle = isBytes(byteOrBytes) ? byteOrBytes : checkByte(byteOrBytes) & 0xff;
    state.checkOpen();
    const start = arguments.length > 1 ? checkRange(from, 0, state.limit) : state.position;
    const found = find(state.storage, needle, state.offsetOf(start), state.offsetOf(state.limit));
    if (typeof needle !== 'number') afterArrayAccess(needle);
    return state.afterAccess(found < 0 ? -1 : found - state.offset);
  }

  /** Sets every byte from the position to the limit. The position stays. */
  fill(byte: number): this {
    const state = this.#state;
    checkByte(byte);
    state.checkWritable();
    Uint8Array.prototype.fill.call(
      state.storage.bytes,
      byte,
      state.offsetOf(state.position),
      state.offsetOf(state.limit),
    );
    return state.afterAccess(this);
  }

  /**
   * The remaining bytes as a plain `Buffer`, without a copy. It shows the same bytes for as long as anything holds
   * it, also after `close()` and `remap()`. It cannot throw, so ask a mapping's `checkFault()` before you trust
   * what went through it. Writing through the view of a read-only buffer is the caller's error.
   */
  view(): Buffer;
  /**
   * The same as a typed array, which has the processor's byte order whatever {@link order} says.
   * @throws IllegalArgumentError unless the address and the length are multiples of the element's size.
   */
  view<View extends ArrayBufferView>(type: ViewClass<View>): View;
  view(type?: unknown): ArrayBufferView {
    if (arguments.length > 1) throw noOverload(arguments.length);
    return viewOfBuffer(this.#state, checkViewClass(type, arguments.length > 0));
  }

  /**
   * As {@link view}, but over native memory it becomes empty when the owner is closed or remapped.
   * @deprecated Use {@link view}. A write that Node has only queued is lost when this one is emptied.
   */
  asBuffer(): Buffer {
    const state = this.#state;
    state.checkOpen();
    state.lease.afterAccess();
    const { storage, lease } = state;
    const start = state.offsetOf(state.position);
    const length = state.remaining();
    if (!this.isDirect()) return storage.bytes.subarray(start, start + length);
    if (length === 0) return Buffer.alloc(0);
    return (lease.memory as NativeMemory).rawViews().detachable(storage.base + start, length);
  }

  /**
   * The address of `index` modulo `unitSize`, a power of two.
   * @throws UnsupportedOperationError for a unit above 8 on the heap.
   */
  alignmentOffset(index: number, unitSize: number): number {
    const state = this.#state;
    checkCount('index', index, MAX_CAPACITY);
    checkPowerOfTwo('unitSize', unitSize);
    state.checkOpen();
    const { storage, lease } = state;
    if (lease.memory !== undefined && this.isDirect()) {
      return (addon().address(lease.memory.handle) + storage.base + state.offsetOf(index)) % unitSize;
    }
    if (unitSize > HEAP_ALIGNMENT) {
      throw new UnsupportedOperationError(
        `A heap buffer cannot be aligned to ${unitSize} bytes: use allocateDirect`,
      );
    }
    return (storage.bytes.byteOffset + state.offsetOf(index)) % unitSize;
  }

  /** The largest slice of the remaining bytes that starts and ends at a multiple of `unitSize`. */
  alignedSlice(unitSize: number): this {
    const { position, limit } = this.#state;
    const start = position + ((unitSize - this.alignmentOffset(position, unitSize)) % unitSize);
    const end = limit - this.alignmentOffset(limit, unitSize);
    return start > limit || end < position ? this.slice(position, 0) : this.slice(start, end - start);
  }

  /** The remaining bytes as UTF-16 code units, shared, in the byte order that this buffer has now. */
  asCharBuffer(): CharBuffer {
    return new CharBuffer(this.#state.viewAs(2));
  }

  /** The remaining bytes as 16-bit integers, shared, in the byte order that this buffer has now. */
  asShortBuffer(): ShortBuffer {
    return new ShortBuffer(this.#state.viewAs(2));
  }

  /** The remaining bytes as 32-bit integers, shared, in the byte order that this buffer has now. */
  asIntBuffer(): IntBuffer {
    return new IntBuffer(this.#state.viewAs(4));
  }

  /** The remaining bytes as 64-bit integers, shared, in the byte order that this buffer has now. */
  asLongBuffer(): LongBuffer {
    return new LongBuffer(this.#state.viewAs(8));
  }

  /** The remaining bytes as 32-bit floats, shared, in the byte order that this buffer has now. */
  asFloatBuffer(): FloatBuffer {
    return new FloatBuffer(this.#state.viewAs(4));
  }

  /** The remaining bytes as 64-bit floats, shared, in the byte order that this buffer has now. */
  asDoubleBuffer(): DoubleBuffer {
    return new DoubleBuffer(this.#state.viewAs(8));
  }

  /**
   * Reads an int atomically. Like all the atomic calls it needs a direct or mapped buffer and an aligned
   * index, follows the byte order, and is sequentially consistent across threads and processes.
   */
  getIntVolatile(index: number): number {
    return atomics.load(this.#cell(index, 4, false)) as number;
  }

  /** Writes an int atomically. */
  putIntVolatile(index: number, value: number): this {
    atomics.store(this.#cell(index, 4, true), value);
    return this;
  }

  /** Writes `value` if the int is `expected`, atomically, and says whether it did. */
  compareAndSetInt(index: number, expected: number, value: number): boolean {
    return atomics.compareAndSet(this.#cell(index, 4, true), expected, value);
  }

  /** Adds `delta` to an int atomically, wrapping around, and returns what it was. */
  getAndAddInt(index: number, delta: number): number {
    return atomics.getAndAdd(this.#cell(index, 4, true), delta) as number;
  }

  /** Reads a long atomically. */
  getLongVolatile(index: number): bigint {
    return atomics.load(this.#cell(index, 8, false)) as bigint;
  }

  /** Writes a long atomically. */
  putLongVolatile(index: number, value: bigint | number): this {
    atomics.store(this.#cell(index, 8, true), value);
    return this;
  }

  /** Writes `value` if the long is `expected`, atomically, and says whether it did. */
  compareAndSetLong(index: number, expected: bigint | number, value: bigint | number): boolean {
    return atomics.compareAndSet(this.#cell(index, 8, true), expected, value);
  }

  /** Adds `delta` to a long atomically, wrapping around, and returns what it was. */
  getAndAddLong(index: number, delta: bigint | number): bigint {
    return atomics.getAndAdd(this.#cell(index, 8, true), delta) as bigint;
  }

  /** @internal */
  protected derive(state: BufferState): this {
    return new ByteBuffer(state) as this;
  }

  #cell(index: number, width: 4 | 8, forWriting: boolean): atomics.Cell {
    const state = this.#state;
    const offset = forWriting ? state.writeOffset(1, index, width, 1) : state.readOffset(1, index, width, 1);
    const { memory } = state.lease;
    if (!(memory instanceof NativeMemory) || !this.isDirect()) {
      throw new UnsupportedOperationError('Atomic access needs a direct or mapped buffer');
    }
    return { memory, offset: state.storage.base + offset, index, width, littleEndian: state.littleEndian };
  }
}
