import type { MemoryHandle } from '../addon/handles.js';
import { ClosedBufferError, type MappingFaultError } from '../errors.js';

// The addon's signal handler adds one for every fault in a mapping of this thread, before the access resumes.
// A constant that this module does not export is one that V8 folds into optimised code.
const faultCount = new Int32Array(
  'SharedArrayBuffer' in globalThis ? new SharedArrayBuffer(4) : new ArrayBuffer(4),
);

/** The counter that the addon is to raise. */
export function faultCounter(): Int32Array {
  return faultCount;
}

/** Whether any mapping of this thread has ever faulted. */
export function faultsHaveOccurred(): boolean {
  return faultCount[0] !== 0;
}

/** What the holder of a lease may ask of the native memory under it. `NativeMemory` describes each call. */
export interface LeasedMemory {
  readonly handle: MemoryHandle;
  canFault(): boolean;
  fault(): MappingFaultError | undefined;
  retain(): void;
  release(): void;
  onClose(listener: () => void): void;
  close(reason: string): void;
}

/**
 * The right to touch some memory, shared by a buffer and all that is derived from it.
 * Every access stands between `beforeAccess()`, or a test of `ended`, and `afterAccess()`.
 */
export class Lease {
  ended = false;
  #faultsSeen = 0;
  #closedBecause: string | undefined;

  /** `memory` is undefined for bytes on the JavaScript heap. */
  constructor(readonly memory: LeasedMemory | undefined) {}

  static endedBecause(reason: string): Lease {
    const lease = new Lease(undefined);
    lease.end(reason);
    return lease;
  }

  /** Ends the lease: for a close or a remap with the `reason`, for a fault without. */
  end(reason?: string): void {
    this.ended = true;
    this.#closedBecause ??= reason;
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
    const fault = this.#closedBecause === undefined ? this.memory?.fault() : undefined;
    return fault ?? new ClosedBufferError(this.#closedBecause);
  }

  #lookForFault(): void {
    // Read first: a fault that comes during the look leaves the two numbers apart.
    const count = Atomics.load(faultCount, 0);
    const fault = this.memory?.fault();
    if (fault !== undefined) throw fault;
    this.#faultsSeen = count;
  }
}

/** Heap memory is neither closed nor lost, so one lease serves it all. */
export const HEAP_LEASE = new Lease(undefined);
