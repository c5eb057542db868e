// The plain arrays that `view()` returns.
import { illegalArgument } from '../arguments.js';
import { IllegalArgumentError } from '../errors.js';
import type { NativeMemory } from '../memory/native-memory.js';
import { rawViewOrigins } from '../memory/storage.js';
import type { BufferState } from './state.js';

/** A typed array class such as `Float32Array`, or `DataView`. */
export type ViewClass<View> = new (buffer: ArrayBuffer, byteOffset: number, length: number) => View;

const BYTES = undefined;
type CheckedClass = (ViewClass<ArrayBufferView> & { BYTES_PER_ELEMENT?: number }) | typeof BYTES;

/** Checks the class argument of `view`, if it was `given`. */
export function checkViewClass(type: unknown, given: boolean): CheckedClass {
  if (!given || type === Buffer) return BYTES;
  if (typeof type === 'function' && ('BYTES_PER_ELEMENT' in type || type.name === 'DataView'))
    return type as CheckedClass;
  throw illegalArgument('The class of a view', 'a typed array class such as Float32Array, or DataView', type);
}

/** `start` is where the range lies in aligned memory, and `place` what the caller calls that. */
function checkAligned(type: CheckedClass, start: number, length: number, place: number): void {
  const width = type?.BYTES_PER_ELEMENT ?? 1;
  if (width === 1 || (start % width === 0 && length % width === 0)) return;
  const problem =
    length % width === 0 ? `the bytes at ${place} lie ${start % width} past one` : `the length is ${length}`;
  throw new IllegalArgumentError(
    `A ${String(type?.name)} view needs an address and a length that are multiples of ${width}, but ${problem}`,
  );
}

function make(type: CheckedClass, buffer: ArrayBufferLike, offset: number, length: number): ArrayBufferView {
  if (type === BYTES) return Buffer.from(buffer, offset, length);
  return new type(buffer as ArrayBuffer, offset, length / (type.BYTES_PER_ELEMENT ?? 1));
}

/** A lasting view of a checked range of native memory. */
export function viewOfMemory(
  memory: NativeMemory,
  start: number,
  length: number,
  type: CheckedClass,
  place: number,
): ArrayBufferView {
  checkAligned(type, start, length, place);
  if (length === 0) return make(type, new ArrayBuffer(0), 0, 0);
  const buffer = memory.rawViews().lasting(start, length);
  return make(type, buffer, buffer.byteLength - length, length);
}

/** A lasting view of the remaining bytes of a buffer. */
export function viewOfBuffer(state: BufferState, type: CheckedClass): ArrayBufferView {
  state.checkOpen();
  state.lease.afterAccess();
  const { storage, lease, position } = state;
  const offset = state.offsetOf(position);
  const length = state.remaining();
  const { buffer, byteOffset } = storage.bytes;
  // A wrapped result of `asBuffer()` would not last, so its memory gets a new view too.
  const isNative = storage.isDirect || rawViewOrigins.get(buffer)?.ownBytes !== undefined;
  if (isNative)
    return viewOfMemory(lease.memory as NativeMemory, storage.base + offset, length, type, position);
  checkAligned(type, byteOffset + offset, length, position);
  return make(type, buffer, byteOffset + offset, length);
}
