// The addon's calls for memory and mappings.
import type { CounterHandle, FileHandle, MemoryHandle, Outcome } from './handles.js';

/** Works on an aligned int for numbers and on an aligned long for bigints. */
type AtomicCall<Result> = (
  memory: MemoryHandle,
  offset: number,
  swapped: boolean,
  value: number | bigint,
  expected: number | bigint,
) => Result;

export interface Fault {
  /** `'cutOff'` is a fault under a view of the part that the file's own `truncate` has cut off. */
  kind: 'missingPage' | 'readOnlyWrite' | 'cutOff';
  position: number;
}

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
  detachRawViews(memory: MemoryHandle): void;
  /** Whether a raw view or background work holds the memory. */
  isShared(memory: MemoryHandle): boolean;
  /** Detaches every view and gives up this handle's hold on the memory. It `isOutgrown` if its file has moved on. */
  release(memory: MemoryHandle, isOutgrown?: boolean): void;
  address(memory: MemoryHandle): number;
  /** These two reach an aligned range of 1, 2, 4 or 8 bytes of the memory in one access. */
  copyOut(memory: MemoryHandle, offset: number, dst: Uint8Array, start: number, length: number): void;
  copyIn(memory: MemoryHandle, offset: number, src: Uint8Array, start: number, length: number): void;
  /** The offset in the memory of the first or the last match. */
  find(
    memory: MemoryHandle,
    offset: number,
    length: number,
    needle: Uint8Array,
    last: boolean,
  ): number | undefined;
  atomicLoad: AtomicCall<number | bigint>;
  atomicStore: AtomicCall<number | bigint>;
  atomicCompareAndSet: AtomicCall<boolean>;
  atomicGetAndAdd: AtomicCall<number | bigint>;
}

/** `position` is page-aligned. */
type MapArguments = [mode: string, position: number, size: number];

export interface MappingCalls {
  readonly pageSize: number;
  /** The signal handler raises `word` for as long as the handle lives. */
  newFaultCounter(word: Int32Array): CounterHandle;
  map(file: FileHandle, counter: CounterHandle, ...args: MapArguments): MemoryHandle | number;
  /** Maps the file that `memory` shows once more. The two are then of one family. */
  mapAgain(memory: MemoryHandle, ...args: MapArguments): MemoryHandle | number;
  /** Another handle on the mapping, from a raw view of it. It has the descriptor unless `memory` is released. */
  shareMapping(memory: MemoryHandle, rawView: ArrayBufferLike): MemoryHandle;
  remap(memory: MemoryHandle, position: number): number;
  /** The descriptor of the mapped file, open until the memory is released. */
  mappedDescriptor(memory: MemoryHandle): number;
  /** The first fault of the mapping, and the first of any in its family. These also work after `release`. */
  fault(memory: MemoryHandle): Fault | undefined;
  familyFault(memory: MemoryHandle): Fault | undefined;
  recordFault(memory: MemoryHandle, position: number): void;
  /** Keeps faults from `position` on out of the family's record, but as a `cutOff` if there are views of that part. */
  expectCut(memory: MemoryHandle, position: number, hasViewsPastIt: boolean): void;
  advise(memory: MemoryHandle, offset: number, length: number, advice: string): number;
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
