import { checkRange, illegalArgument, isCount, noOverload, rangeError } from '../arguments.js';
import {
  BufferOverflowError,
  BufferUnderflowError,
  ClosedBufferError,
  ReadOnlyBufferError,
} from '../errors.js';
import { Lease } from '../memory/lease.js';
import type { Storage } from '../memory/storage.js';

const CLOSED_LEASE = Lease.endedBecause('The buffer is closed');

/**
 * Everything a buffer knows. Every kind of buffer keeps it in this one class, so that the code below sees one
 * shape and stays fast in a program that mixes them. Indexes count elements; offsets count bytes of `storage`.
 */
export class BufferState {
  // These are only declared, since V8 does not keep a field as a small integer if it starts as undefined.
  declare storage: Storage;
  declare view: DataView;
  declare lease: Lease;
  /** The offset of element 0. */
  declare offset: number;
  /** The bytes in an element. */
  declare readonly width: number;
  declare readonly capacity: number;
  /** The highest limit: the capacity, or less in a window that reaches past the end of its file. */
  declare ceiling: number;
  declare limit: number;
  declare position: number;
  declare mark: number;
  declare littleEndian: boolean;
  declare readonly readOnly: boolean;
  /** Whether closing this buffer closes the memory. */
  declare owner: boolean;
  /** Whether a channel is reading into this buffer. */
  declare filling: boolean;

  constructor(storage: Storage, offset: number, capacity: number, width: number, readOnly: boolean) {
    this.storage = storage;
    this.view = storage.view;
    this.lease = storage.lease;
    this.offset = offset;
    this.width = width;
    this.capacity = capacity | 0;
    this.ceiling = capacity | 0;
    this.limit = capacity | 0;
    this.position = 0;
    this.mark = -1;
    this.littleEndian = false;
    this.readOnly = readOnly;
    this.owner = false;
    this.filling = false;
    storage.lease.hold();
  }

  remaining(): number {
    return this.limit - this.position;
  }

  offsetOf(index: number): number {
    return this.offset + index * this.width;
  }

  setPosition(position: unknown): void {
    if (!isCount(position, this.limit)) {
      throw illegalArgument('position', `an integer from 0 to the limit ${this.limit}`, position);
    }
    if (this.mark > position) this.mark = -1;
    this.position = position | 0;
  }

  setLimit(limit: unknown): void {
    if (!isCount(limit, this.ceiling)) {
      const bound = this.ceiling === this.capacity ? 'the capacity' : 'the end of the file at';
      throw illegalArgument('limit', `an integer from 0 to ${bound} ${this.ceiling}`, limit);
    }
    this.limit = limit | 0;
    if (this.position > limit) this.position = limit | 0;
    if (this.mark > limit) this.mark = -1;
  }

  /** Sets the position and the limit, and drops the mark. */
  restart(position: number, limit: number): void {
    this.position = position;
    this.limit = limit;
    this.mark = -1;
  }

  /**
   * The offset of one value of `span` elements of `width` bytes: at `index` when `indexes`, the number of
   * index arguments, is 1, and at the position, which advances, when it is 0.
   */
  readOffset(indexes: number, index: unknown, span: number, width: number): number {
    if (indexes !== 0) return this.offset + this.#checkIndex(indexes, index, span) * width;
    const position = this.position;
    if (span > this.limit - position || this.lease.ended) throw this.#underflow(span);
    this.position = position + span;
    return this.offset + position * width;
  }

  /** As {@link readOffset}, for a write. */
  writeOffset(indexes: number, index: unknown, span: number, width: number): number {
    if (this.readOnly) throw this.#refusedWrite();
    if (indexes !== 0) return this.offset + this.#checkIndex(indexes, index, span) * width;
    const position = this.position;
    if (span > this.limit - position || this.lease.ended) throw this.#overflow(span);
    this.position = position + span;
    return this.offset + position * width;
  }

  /** Passes on a value just read, unless its page was lost. */
  afterAccess<Value>(value: Value): Value {
    this.lease.afterAccess();
    return value;
  }

  /** Throws unless the memory may be touched. */
  checkOpen(): void {
    this.lease.beforeAccess();
    if (this.storage.bytes.length === 0 && this.capacity > 0) {
      throw new ClosedBufferError('The ArrayBuffer under this buffer was transferred or shrunk');
    }
  }

  /** Throws unless the memory may be written. */
  checkWritable(): void {
    if (this.readOnly) throw this.#refusedWrite();
    this.checkOpen();
  }

  /** Throws unless `length` elements remain to be read. */
  checkAvailable(length: number): void {
    if (length > this.remaining()) throw this.#underflow(length);
  }

  /** Throws unless there is room for `length` elements. */
  checkRoom(length: number): void {
    if (length > this.remaining()) throw this.#overflow(length);
  }

  /** The state of `slice()` or `slice(index, length)`, in big-endian order. */
  slice(argumentCount: number, index: unknown, length: unknown): BufferState {
    if (argumentCount === 0) return this.#part(this.position, this.remaining(), this.width, this.readOnly);
    if (argumentCount !== 2) throw noOverload(argumentCount);
    return this.#part(checkRange(index, length, this.limit), length as number, this.width, this.readOnly);
  }

  /** The state of a duplicate, in big-endian order. */
  duplicate(readOnly: boolean): BufferState {
    const copy = this.#part(0, this.capacity, this.width, readOnly);
    copy.ceiling = this.ceiling;
    copy.limit = this.limit;
    copy.position = this.position;
    copy.mark = this.mark;
    return copy;
  }

  /** The state of a view of the remaining bytes as elements of `width` bytes, in this order. */
  viewAs(width: number): BufferState {
    const view = this.#part(this.position, Math.floor(this.remaining() / width), width, this.readOnly);
    view.littleEndian = this.littleEndian;
    return view;
  }

  /** Points this buffer at other storage of which `available` elements exist, and clears it. */
  moveTo(storage: Storage, available: number): void {
    this.storage = storage;
    this.view = storage.view;
    this.lease = storage.lease;
    this.ceiling = available | 0;
    this.restart(0, this.ceiling);
  }

  close(): void {
    if (this.owner) this.lease.memory?.close('The buffer that owns this memory is closed');
    this.lease.drop();
    this.lease = CLOSED_LEASE;
  }

  #part(index: number, length: number, width: number, readOnly: boolean): BufferState {
    this.lease.beforeAccess();
    return new BufferState(this.storage, this.offsetOf(index | 0), length, width, readOnly);
  }

  #checkIndex(indexes: number, index: unknown, span: number): number {
    if (
      indexes === 1 &&
      typeof index === 'number' &&
      (index | 0) === index &&
      index >= 0 &&
      index <= this.limit - span &&
      !this.lease.ended
    ) {
      return index;
    }
    throw this.#badIndex(indexes, index, span);
  }

  #badIndex(indexes: number, index: unknown, span: number): Error {
    if (this.lease.ended) return this.lease.error();
    if (indexes === 1) return rangeError(index, span, this.limit);
    return illegalArgument('The number of indexes', '0 or 1 (set the byte order with order())', indexes);
  }

  #refusedWrite(): Error {
    return this.lease.ended ? this.lease.error() : new ReadOnlyBufferError('The buffer is read-only');
  }

  #underflow(length: number): Error {
    return this.lease.ended ? this.lease.error() : new BufferUnderflowError(this.#shortage('read', length));
  }

  #overflow(length: number): Error {
    return this.lease.ended ? this.lease.error() : new BufferOverflowError(this.#shortage('write', length));
  }

  #shortage(verb: string, length: number): string {
    const amount = `${length} ${this.width === 1 ? 'byte' : 'element'}${length === 1 ? '' : 's'}`;
    return `Cannot ${verb} ${amount} at position ${this.position}: ${this.remaining()} remain before the limit ${this.limit}`;
  }
}
