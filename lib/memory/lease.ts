import { addon } from '../addon/addon.js';
import type { CounterHandle, MemoryHandle } from '../addon/handles.js';
import { ClosedBufferError, type MappingFaultError } from '../errors.js';

// The addon's signal handler adds one for every fault in a mapping of this thread, before the access resumes.
// A constant that this module does not export is one that V8 folds into optimised code.
const faultCount = new Int32Array(
  'SharedArrayBuffer' in globalThis ? new SharedArrayBuffer(4) : new ArrayBuffer(4),
);

let counterHandle: CounterHandle | undefined;

/** The counter that the addon is to raise. */
export function faultCounter(): CounterHandle {
  return (counterHandle ??= addon().newFaultCounter(faultCount));
}

/** The number of faults in this thread's mappings so far. */
export function faultsSoFar(): number {
  return faultCount[0];
}

/** What the holder of a lease may ask of the native memory under it. `NativeMemory` describes each member. */
export interface LeasedMemory {
  readonly handle: MemoryHandle;
  readonly canFault: boolean;
  readonly hasRegisters: boolean;
  retain(): void;
  release(): void;
  isReleased(): boolean;
  onClose(listener: () => void): void;
  close(reason: string): void;
  // Allocated memory has no use for the rest, which `Mapping` describes.
  needsReadAhead?(length: number): boolean;
  readAhead?(offset: number, length: number): void;
  checkUncut?(offset: number, length: number): void;
  fault?(): MappingFaultError | undefined;
}

/**
 * The right to touch some memory, shared by a buffer and all that is derived from it.
 * Every access stands between `beforeAccess()`, or a test of `ended`, and `afterAccess()`.
 */
export class Lease {
  ended = false;
  /** Called when the lease ends, so that a `FileSpan` can drop its views and need not test `ended` at each access. */
  onEnd: (() => void) | undefined;
  #faultsSeen = 0;
  #closedBecause: string | undefined;
  #holders = 0;
  #onUnheld: (() => void) | undefined;

  /** `memory` is undefined for bytes on the JavaScript heap. */
  constructor(readonly memory: LeasedMemory | undefined) {}

  static endedBecause(reason: string): Lease {
    const lease = new Lease(undefined);
    lease.end(reason);
    return lease;
  }

  /** Ends the lease. Later accesses throw `ClosedBufferError` with `reason`, or the memory's fault if none is given. */
  end(reason?: string): void {
    this.ended = true;
    this.#closedBecause ??= reason;
    this.onEnd?.();
  }

  /** Counts a buffer that uses the lease, until the matching `drop()`. A buffer that is never closed never drops it. */
  hold(): void {
    this.#holders = (this.#holders + 1) | 0;
  }

  drop(): void {
    this.#holders = (this.#holders - 1) | 0;
    if (this.#holders === 0) this.#onUnheld?.();
  }

  /** Runs `action` once every buffer has been closed, which may be now. */
  whenUnheld(action: () => void): void {
    if (this.#holders === 0) action();
    else this.#onUnheld = action;
  }

  /** Throws if the lease has ended. */
  beforeAccess(): void {
    if (this.ended) throw this.error();
  }

  /** Throws if what was just read or written may have been stand-in memory. */
  afterAccess(): void {
    if (faultCount[0] !== this.#faultsSeen) this.#lookForFault();
  }

  /** Why the lease has ended. */
  error(): Error {
    const fault = this.#closedBecause === undefined ? this.memory?.fault?.() : undefined;
    return fault ?? new ClosedBufferError(this.#closedBecause);
  }

  #lookForFault(): void {
    // The count is read first, so that a fault which comes during this look is found by the next one.
    const count = Atomics.load(faultCount, 0);
    const fault = this.memory?.fault?.();
    if (fault !== undefined) throw fault;
    this.#faultsSeen = count;
  }
}

/** Heap memory is neither closed nor lost, so one lease serves it all. */
export const HEAP_LEASE = new Lease(undefined);
