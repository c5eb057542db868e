// Atomic access to one int or long in native memory, shared by ByteBuffer and MappedFile.
import { IllegalArgumentError } from '../errors.js';
import { addon } from '../addon/addon.js';
import { NATIVE_IS_LITTLE_ENDIAN } from './byte-order.js';
import type { NativeMemory } from '../memory/native-memory.js';
import { checkInt, checkLong } from './values.js';

/** A value whose bounds have been checked. */
export interface Cell {
  memory: NativeMemory;
  /** Where it lies in `memory`. */
  offset: number;
  /** What the caller called that place. */
  index: number;
  width: 4 | 8;
  littleEndian: boolean;
}

type Integer = number | bigint;
type Call = 'atomicLoad' | 'atomicStore' | 'atomicCompareAndSet' | 'atomicGetAndAdd';

function run(cell: Cell, call: Call, value: unknown, expected: unknown): Integer | boolean {
  const { memory, offset, index, width } = cell;
  const check = width === 4 ? checkInt : checkLong;
  // Native memory starts at an aligned address.
  if (offset % width !== 0)
    throw new IllegalArgumentError(
      `Atomic access needs an address aligned to ${width} bytes, and ${index} is not`,
    );
  const swapped = cell.littleEndian !== NATIVE_IS_LITTLE_ENDIAN;
  const result = addon()[call](memory.handle, offset, swapped, check(value), check(expected));
  memory.lease.afterAccess();
  return result;
}

export function load(cell: Cell): Integer {
  return run(cell, 'atomicLoad', 0, 0) as Integer;
}

export function store(cell: Cell, value: unknown): void {
  run(cell, 'atomicStore', value, 0);
}

export function compareAndSet(cell: Cell, expected: unknown, value: unknown): boolean {
  return run(cell, 'atomicCompareAndSet', value, expected) as boolean;
}

export function getAndAdd(cell: Cell, delta: unknown): Integer {
  return run(cell, 'atomicGetAndAdd', delta, 0) as Integer;
}
