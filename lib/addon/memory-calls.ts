// The addon's calls for memory and mappings.
import type { FileHandle, MemoryHandle, Outcome } from './handles.js';

/** The numbers match `AtomicOperation` in native/core/memory/atomics.h. */
export const AtomicOperation = { load: 0, store: 1, compareAndSet: 2, getAndAdd: 3 } as const;
export type AtomicOperation = (typeof AtomicOperation)[keyof typeof AtomicOperation];

/** The numbers match native/core/memory/fault_guard.h. */
export const FaultKind = { missingPage: 1, readOnlyWrite: 2 } as const;

export interface MemoryCalls {
  allocate(size: number, alignment: number): MemoryHandle | number;
  /** An ArrayBuffer for our own use, or undefined where the runtime forbids it. `release` detaches it. */
  view(memory: MemoryHandle, offset: number, length: number): ArrayBuffer | undefined;
  /** An ArrayBuffer for a caller. The memory stays in place until it has been collected. A `lasting` one is never detached. */
  rawView(memory: MemoryHandle, offset: number, length: number, lasting: boolean): ArrayBuffer | undefined;
  detachRawViews(memory: MemoryHandle): void;
  /** Whether a raw view or background work holds the memory. */
  isShared(memory: MemoryHandle): boolean;
  /** Detaches every view and gives up this handle's hold on the memory. */
  release(memory: MemoryHandle): void;
  address(memory: MemoryHandle): number;
  copyOut(memory: MemoryHandle, offset: number, dst: Uint8Array, start: number, length: number): void;
  copyIn(memory: MemoryHandle, offset: number, src: Uint8Array, start: number, length: number): void;
  /** The offset in the memory of the first match, or -1. */
  find(memory: MemoryHandle, offset: number, length: number, needle: Uint8Array): number;
  /** Works on an int for numbers and on a long for bigints. Returns undefined for a misaligned address. */
  atomic(
    memory: MemoryHandle,
    offset: number,
    operation: AtomicOperation,
    swapped: boolean,
    value: number | bigint,
    expected: number | bigint,
  ): number | bigint | boolean | undefined;
}

/** A page-aligned `position`; `faultCounter` must live as long as the thread. */
type MapArguments = [
  mode: number,
  position: number,
  size: number,
  populate: boolean,
  faultCounter: Int32Array,
];

export interface MappingCalls {
  readonly pageSize: number;
  map(file: FileHandle, ...args: MapArguments): MemoryHandle | number;
  /** Maps the file that `memory` shows once more. */
  mapAgain(memory: MemoryHandle, ...args: MapArguments): MemoryHandle | number;
  remap(memory: MemoryHandle, position: number, populate: boolean): number;
  /** The descriptor of the mapped file, open until the memory is released. */
  mappedDescriptor(memory: MemoryHandle): number;
  fault(memory: MemoryHandle): { kind: number; offset: number } | undefined;
  recordFault(memory: MemoryHandle, offset: number): void;
  advise(memory: MemoryHandle, offset: number, length: number, advice: number): number;
  isLoaded(memory: MemoryHandle, offset: number, length: number): number;
  load(memory: MemoryHandle, offset: number, length: number, background: boolean): Outcome;
  syncMapping(memory: MemoryHandle, offset: number, length: number, background: boolean): Outcome;
}
