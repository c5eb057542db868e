// The addon's calls for memory and mappings.
import type { CounterHandle, FileHandle, MemoryHandle, Outcome } from './handles.js';

/** The numbers match `AtomicOperation` in native/core/memory/atomics.h. */
export const AtomicOperation = { load: 0, store: 1, compareAndSet: 2, getAndAdd: 3 } as const;
export type AtomicOperation = (typeof AtomicOperation)[keyof typeof AtomicOperation];

/** The numbers match native/core/memory/fault_log.h. */
export const FaultKind = { missingPage: 1, readOnlyWrite: 2, cutOff: 3 } as const;

export interface MemoryCalls {
  allocate(size: number, alignment: number): MemoryHandle | number;
  /** An ArrayBuffer for our own use, or undefined where the runtime forbids it. `release` detaches it. */
  view(memory: MemoryHandle, offset: number, length: number): ArrayBuffer | undefined;
  /** An ArrayBuffer for a caller. The memory stays in place until it has been collected. A `lasting` one is never detached. */
  rawView(
    memory: MemoryHandle,
    offset: number,
    length: number,
    lasting: boolean,
    inWorker: boolean,
  ): ArrayBuffer | undefined;
  /** Lets a worker of Node give back the memory of its views when it ends. */
  watchWorkerEnd(): void;
  detachRawViews(memory: MemoryHandle): void;
  /** Whether a raw view or background work holds the memory. */
  isShared(memory: MemoryHandle): boolean;
  /** Detaches every view and gives up this handle's hold on the memory. If that `mayBeSlow`, a thread unmaps it. */
  release(memory: MemoryHandle, mayBeSlow?: boolean): void;
  address(memory: MemoryHandle): number;
  /** These two reach an aligned range of 1, 2, 4 or 8 bytes of the memory in one access. */
  copyOut(memory: MemoryHandle, offset: number, dst: Uint8Array, start: number, length: number): void;
  copyIn(memory: MemoryHandle, offset: number, src: Uint8Array, start: number, length: number): void;
  /** The offset in the memory of the first or the last match, or -1. */
  find(memory: MemoryHandle, offset: number, length: number, needle: Uint8Array, last: boolean): number;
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

/** `position` is page-aligned. */
type MapArguments = [mode: number, position: number, size: number];

export interface MappingCalls {
  readonly pageSize: number;
  /** The signal handler raises `word` for as long as the handle lives. */
  newFaultCounter(word: Int32Array): CounterHandle;
  map(file: FileHandle, ...args: [...MapArguments, counter: CounterHandle]): MemoryHandle | number;
  /** Maps the file that `memory` shows once more. A family of mappings shares one record of faults. */
  mapAgain(memory: MemoryHandle, ...args: MapArguments): MemoryHandle | number;
  /** Another handle on the mapping, from a raw view of it. It has the descriptor unless `memory` is released. */
  shareMapping(memory: MemoryHandle, rawView: ArrayBufferLike): MemoryHandle;
  remap(memory: MemoryHandle, position: number): number;
  /** The descriptor of the mapped file, open until the memory is released. */
  mappedDescriptor(memory: MemoryHandle): number;
  /** The first fault of the mapping, or of its whole family. This also works after `release`. */
  fault(memory: MemoryHandle, ofFamily: boolean): { kind: number; position: number } | undefined;
  recordFault(memory: MemoryHandle, position: number): void;
  /** Keeps faults from `position` on out of the family's record, but as a `cutOff` if there are views of that part. */
  expectCut(memory: MemoryHandle, position: number, hasViewsPastIt: boolean): void;
  advise(memory: MemoryHandle, offset: number, length: number, advice: number): number;
  setLocked(memory: MemoryHandle, offset: number, length: number, locked: boolean): number;
  isLoaded(memory: MemoryHandle, offset: number, length: number): number;
  load(memory: MemoryHandle, offset: number, length: number, background: boolean): Outcome;
  readAhead(memory: MemoryHandle, offset: number, length: number): void;
  /** Fills `dst`, which is `length` bytes long and which no caller has yet. */
  readMapping(
    memory: MemoryHandle,
    offset: number,
    length: number,
    dst: Uint8Array,
    background: boolean,
  ): Outcome;
  syncMapping(memory: MemoryHandle, offset: number, length: number, background: boolean): Outcome;
}
