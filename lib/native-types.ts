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

export interface MemoryCalls {
  allocate(size: number, alignment: number): MemoryHandle | number;
  /** An ArrayBuffer for our own use, or undefined where the runtime forbids it. `release` detaches it. */
  view(memory: MemoryHandle, offset: number, length: number): ArrayBuffer | undefined;
  /** An ArrayBuffer for a caller. The memory stays in place until it has been collected. */
  rawView(memory: MemoryHandle, offset: number, length: number): ArrayBuffer | undefined;
  detachRawViews(memory: MemoryHandle): void;
  /** Whether a raw view or background work holds the memory. */
  isShared(memory: MemoryHandle): boolean;
  /** Detaches every view and gives up this handle's hold on the memory. */
  release(memory: MemoryHandle): void;
  address(memory: MemoryHandle): number;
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
