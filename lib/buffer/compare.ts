// Equality, order and hashes of the remaining elements, for every kind of buffer.
import type { Element } from './element.js';
import type { BufferState } from './state.js';

// memcmp runs over blocks that double in size, so that an early difference reads nothing ahead. A block that differs
// is halved until a loop can find the byte.
const FIRST_BLOCK_BYTES = 1 << 14;
const LARGEST_BLOCK_BYTES = 1 << 20;
const LOOP_BYTES = 64;

function valueAt(state: BufferState, element: Element, step: number): number | bigint {
  return element.read(state.view, state.offsetOf(state.position + step), state.littleEndian);
}

/** The number of leading bytes that are the same in both, of the next `length`. */
function commonPrefix(leftState: BufferState, rightState: BufferState, length: number): number {
  const left = leftState.storage.bytes;
  const right = rightState.storage.bytes;
  const leftStart = leftState.offsetOf(leftState.position);
  const rightStart = rightState.offsetOf(rightState.position);
  let same = 0;
  let block = FIRST_BLOCK_BYTES;
  let largest = LARGEST_BLOCK_BYTES;
  while (block > LOOP_BYTES && length - same > LOOP_BYTES) {
    const end = Math.min(same + block, length);
    leftState.storage.readAhead(leftStart + same, end - same);
    rightState.storage.readAhead(rightStart + same, end - same);
    if (left.compare(right, rightStart + same, rightStart + end, leftStart + same, leftStart + end) === 0)
      same = end;
    else largest = (end - same) >> 1;
    block = Math.min(2 * block, largest);
  }
  while (same < length && left[leftStart + same] === right[rightStart + same]) same++;
  return same;
}

/** The first step at which the values differ within the length that both have, or -1. */
function firstDifference(left: BufferState, right: BufferState, element: Element): number {
  left.checkOpen();
  right.checkOpen();
  const { width } = element;
  const length = Math.min(left.remaining(), right.remaining());
  const hasSameOrder = width === 1 || left.littleEndian === right.littleEndian;
  let step = hasSameOrder ? Math.floor(commonPrefix(left, right, length * width) / width) : 0;
  // Other bytes can still be the same value: in the other order, or as another NaN or zero.
  while (step < length && element.compare(valueAt(left, element, step), valueAt(right, element, step)) === 0)
    step++;
  left.lease.afterAccess();
  right.lease.afterAccess();
  return step < length ? step : -1;
}

export function mismatch(left: BufferState, right: BufferState, element: Element): number {
  const step = firstDifference(left, right, element);
  if (step >= 0 || left.remaining() === right.remaining()) return step;
  return Math.min(left.remaining(), right.remaining());
}

export function equals(left: BufferState, right: BufferState, element: Element): boolean {
  left.checkOpen();
  right.checkOpen();
  return left.remaining() === right.remaining() && firstDifference(left, right, element) < 0;
}

export function compare(left: BufferState, right: BufferState, element: Element): number {
  const step = firstDifference(left, right, element);
  if (step < 0) return left.remaining() - right.remaining();
  return element.compare(
    left.afterAccess(valueAt(left, element, step)),
    right.afterAccess(valueAt(right, element, step)),
  );
}

export function hashCode(state: BufferState, element: Element): number {
  state.checkOpen();
  state.storage.readAhead(state.offsetOf(state.position), state.remaining() * element.width);
  let hash = 1;
  for (let step = state.remaining() - 1; step >= 0; step--) {
    hash = (Math.imul(hash, 31) + element.toInt(valueAt(state, element, step))) | 0;
  }
  return state.afterAccess(hash);
}

/** The first `count` remaining values at most. */
export function leadingValues(state: BufferState, element: Element, count: number): (number | bigint)[] {
  state.checkOpen();
  const length = Math.min(count, state.remaining());
  return state.afterAccess(Array.from({ length }, (_, step) => valueAt(state, element, step)));
}
