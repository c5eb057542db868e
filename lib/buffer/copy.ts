// Bulk get and put for every kind of buffer. Overlapping copies act as memmove.
import { checkRange, noOverload } from '../arguments.js';
import { IllegalArgumentError } from '../errors.js';
import { NATIVE_IS_LITTLE_ENDIAN } from './byte-order.js';
import { checkArray, type Element, type ElementArray } from './element.js';
import type { BufferState } from './state.js';
import { partOf, touchEnd, afterArrayAccess, beforeCopyFrom } from '../memory/storage.js';

// Below this many bytes a loop is cheaper than making the view that `set` needs.
const LOOP_BYTES = 32;

/** Copies bytes between two different arrays that may share memory. */
export function copyBytes(
  source: Uint8Array,
  from: number,
  target: Uint8Array,
  to: number,
  length: number,
): void {
  if (length === 0) return;
  if (length <= LOOP_BYTES) {
    // Through a third array, since overlap between two views cannot be seen cheaply.
    for (let i = 0; i < length; i++) bounce[i] = source[from + i];
    for (let i = 0; i < length; i++) target[to + i] = bounce[i];
  } else {
    target.set(length === source.length ? source : partOf(source, from, length), to);
  }
}

const bounce = new Uint8Array(LOOP_BYTES);

function reverseEach(bytes: Uint8Array, width: number): Uint8Array {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (width === 2) return buffer.swap16();
  return width === 4 ? buffer.swap32() : buffer.swap64();
}

function bytesOf(array: ElementArray): Uint8Array {
  return array.BYTES_PER_ELEMENT === 1 ? (array as Uint8Array) : partOf(array, 0, array.byteLength);
}

function copyToArray(
  state: BufferState,
  index: number,
  array: ElementArray,
  start: number,
  length: number,
): void {
  if (length === 0) return;
  const { width } = state;
  state.storage.readAhead(state.offsetOf(index), length * width);
  copyBytes(state.storage.bytes, state.offsetOf(index), bytesOf(array), start * width, length * width);
  if (width > 1 && state.littleEndian !== NATIVE_IS_LITTLE_ENDIAN) {
    reverseEach(partOf(array, start * width, length * width), width);
  }
  state.lease.afterAccess();
  afterArrayAccess(array);
}

function copyIn(
  state: BufferState,
  index: number,
  source: Uint8Array,
  from: number,
  length: number,
  littleEndian: boolean,
): void {
  const { width, storage } = state;
  if (width > 1 && state.littleEndian !== littleEndian) {
    // Reversed in a copy: a mapping is visible to other processes and must never hold the wrong order.
    const reversed = reverseEach(partOf(source, from, length * width).slice(), width);
    storage.bytes.set(reversed, state.offsetOf(index));
  } else {
    copyBytes(source, from, storage.bytes, state.offsetOf(index), length * width);
  }
  state.lease.afterAccess();
}

function copyFromArray(
  state: BufferState,
  index: number,
  array: ElementArray,
  start: number,
  length: number,
): void {
  if (length === 0) return;
  const source = bytesOf(array);
  beforeCopyFrom(source, start * state.width, length * state.width);
  copyIn(state, index, source, start * state.width, length, NATIVE_IS_LITTLE_ENDIAN);
  afterArrayAccess(array);
}

/** `get` or `put` with `(array)` or `(array, offset, length)`, and both with an index in front. */
export function copyWithArray(
  state: BufferState,
  element: Element,
  putting: boolean,
  count: number,
  a: unknown,
  b: unknown,
  c: unknown,
  d: unknown,
): void {
  if (count < 1 || count > 4) throw noOverload(count);
  const absolute = count % 2 === 0;
  const array = checkArray(element, absolute ? b : a);
  const offset = count < 3 ? 0 : absolute ? c : b;
  const length = (count < 3 ? array.length : absolute ? d : c) as number;
  if (putting) state.checkWritable();
  else state.checkOpen();
  const index = absolute ? checkRange(a, length, state.limit) : state.position;
  const start = checkRange(offset, length, array.length);
  if (putting) {
    if (!absolute) state.checkRoom(length);
    copyFromArray(state, index, array, start, length);
  } else {
    if (!absolute) state.checkAvailable(length);
    copyToArray(state, index, array, start, length);
  }
  if (!absolute) state.position = (index + length) | 0;
}

function copyBetween(
  target: BufferState,
  index: number,
  source: BufferState,
  start: number,
  length: number,
): void {
  source.checkOpen();
  if (length === 0) return;
  const { bytes } = source.storage;
  source.storage.readAhead(source.offsetOf(start), length * source.width);
  touchEnd(bytes, source.offsetOf(start), length * source.width);
  source.lease.afterAccess();
  copyIn(target, index, bytes, source.offsetOf(start), length, source.littleEndian);
  source.lease.afterAccess();
}

/** `put(src)` from a buffer. */
export function putRemaining(target: BufferState, source: BufferState): void {
  target.checkWritable();
  if (source === target)
    throw new IllegalArgumentError('A buffer cannot be put into itself: put a duplicate');
  const length = source.remaining();
  target.checkRoom(length);
  copyBetween(target, target.position, source, source.position, length);
  target.position += length;
  source.position += length;
}

/** `put(index, src, offset, length)` from a buffer. */
export function putRange(
  target: BufferState,
  index: unknown,
  source: BufferState,
  start: unknown,
  length: unknown,
): void {
  target.checkWritable();
  const to = checkRange(index, length, target.limit);
  copyBetween(target, to, source, checkRange(start, length, source.limit), length as number);
}

/** Moves the remaining elements to the front. */
export function compact(state: BufferState): void {
  state.checkWritable();
  const remaining = state.remaining();
  if (remaining > 0)
    state.storage.bytes.copyWithin(state.offset, state.offsetOf(state.position), state.offsetOf(state.limit));
  state.lease.afterAccess();
  state.restart(remaining, state.ceiling);
}
