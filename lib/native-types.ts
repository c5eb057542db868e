// The addon's calls for memory, mappings and files. A negative number is a failed call's errno.

declare const kind: unique symbol;

/** Native memory: a direct allocation or a mapping. */
export interface MemoryHandle {
  readonly [kind]: 'memory';
}

/** The addon's own descriptor for a file, shared by a channel and its mappings. */
export interface FileHandle {
  readonly [kind]: 'file';
}

/** The numbers match `AtomicOperation` in native/core/atomics.h. */
export const AtomicOperation = { load: 0, store: 1, compareAndSet: 2, getAndAdd: 3 } as const;
export type AtomicOperation = (typeof AtomicOperation)[keyof typeof AtomicOperation];

/** The numbers match native/core/fault_guard.h. */
export const FaultKind = { missingPage: 1, readOnlyWrite: 2 } as const;

/** The numbers match native/core/file.h. */
export const LockKind = { unlocked: 0, shared: 1, exclusive: 2 } as const;

/** The numbers match native/core/search.h. */
export const KeyType = { int32: 0, uint32: 1, int64: 2, uint64: 3, float64: 4, bytes: 5 } as const;
export const Bound = { lower: 0, upper: 1, exact: 2 } as const;

/** The offset of the first key, the count, the stride, the key type, the key width, and 1 for swapped bytes. */
export type SearchLayout = BigUint64Array;

/** The result of a call whose last argument says whether it runs on the thread pool. */
export type Outcome = number | Promise<number>;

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

/** native/core/file.h describes these. A position of -1 stands for the file offset. */
export interface FileCalls {
  shareFile(fd: number): FileHandle | number;
  releaseFile(file: FileHandle): void;
  sharedDescriptor(file: FileHandle): number;
  syncFile(file: FileHandle, metadata: boolean, background: boolean): Outcome;
  setLock(file: FileHandle, kind: number, position: number, length: number): number;
  fileSize(fd: number): number;
  fileFlags(fd: number): number;
  seek(fd: number, position: number): number;
  readNow(fd: number, position: number, dst: Uint8Array, start: number, length: number): number;
  writeNow(fd: number, position: number, src: Uint8Array, start: number, length: number): number;
  reserve(fd: number, position: number, length: number, background: boolean): Outcome;
  extend(fd: number, size: number, background: boolean): Outcome;
  copyFileRange(
    source: number,
    from: number,
    target: number,
    to: number,
    count: number,
    background: boolean,
  ): Outcome;
  sendFile(source: number, from: number, target: number, count: number, background: boolean): Outcome;
}

export interface SearchCalls {
  search(data: MemoryHandle | Uint8Array, layout: SearchLayout, key: Uint8Array, bound: number): number;
  /** In the background `data` must be native memory, and the arrays must be ones that no caller can reach. */
  lowerBounds(
    data: MemoryHandle | Uint8Array,
    layout: SearchLayout,
    keys: Uint8Array,
    results: Float64Array,
    background: boolean,
  ): Outcome;
}
