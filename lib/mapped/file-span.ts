import { isCount, rangeError } from '../arguments.js';
import { copyBytes } from '../buffer/copy.js';
import { faultsSoFar, type Lease } from '../memory/lease.js';
import { BufferState } from '../buffer/state.js';
import type { Storage } from '../memory/storage.js';
import { ReadOnlyBufferError } from '../errors.js';
import { addon } from '../addon/addon.js';
import { BLOCKING, runSync } from '../wait/run.js';
import type { Mapping } from './mapping.js';

const SEGMENT_BYTES = 2 ** 30;
export const OFFSET_MASK = SEGMENT_BYTES - 1;
// Segments overlap by the widest value, so that each value lies whole in the segment that it starts in.
const OVERLAP = 8;
// A segment gets its view once it has been served by one native call for every so many of its bytes.
const BYTES_PER_CALL = 4096;
// What an ArrayBuffer of a slice's own costs, in native calls.
const CALLS_PER_SLICE = 64;

const scratchBytes = new Uint8Array(new ArrayBuffer(OVERLAP));
const scratch = new DataView(scratchBytes.buffer);

/** Where the value at a file position lies in the view that a span gave for it. */
export function offsetIn(view: DataView, position: number): number {
  return view === scratch ? 0 : position & OFFSET_MASK;
}

/** Checks the range of one value, and returns the number of its segment. */
function segmentNumber(position: unknown, width: number, span: FileSpan): number {
  if (typeof position === 'number' && position <= span.size - width) {
    const index = (position / SEGMENT_BYTES) | 0;
    // Fails for a fractional position.
    if (position >= 0 && index * SEGMENT_BYTES + (position & OFFSET_MASK) === position) return index;
  }
  throw span.refusal(position, width);
}

/**
 * Access to any position of one mapping that spans a file. V8 answers every large new ArrayBuffer with a full
 * collection, so a segment is served by native calls until it has been used enough to be worth a view.
 */
export class FileSpan {
  readonly lease: Lease;
  readonly readOnly: boolean;
  /** False if it is read-only, and from a `refresh()` until the next {@link settle}. */
  isReadyForWrites: boolean;
  // These two are only declared, since V8 does not keep a field as a plain number if it starts as undefined.
  declare size: number;
  declare private faultsSeen: number;
  readonly #segments: (Storage | undefined)[];
  readonly #views: (DataView | undefined)[];
  /** The native calls that each segment has still to make before it gets a view. */
  readonly #callsLeft: Float64Array;

  /** `size` is the part of the mapping that the file is known to have. */
  constructor(
    readonly mapping: Mapping,
    size: number,
  ) {
    this.size = size;
    this.faultsSeen = 0;
    this.lease = mapping.lease;
    this.readOnly = mapping.source.mode === 'READ_ONLY';
    this.isReadyForWrites = !this.readOnly;
    const count = Math.floor(mapping.size / SEGMENT_BYTES) + 1;
    this.#segments = new Array<undefined>(count).fill(undefined);
    this.#views = new Array<undefined>(count).fill(undefined);
    // An access then finds no view, and tests the lease on its way to the native call.
    this.lease.onEnd = () => this.#views.fill(undefined);
    this.#callsLeft = new Float64Array(count).fill(SEGMENT_BYTES / BYTES_PER_CALL);
    this.#callsLeft[count - 1] = (mapping.size % SEGMENT_BYTES) / BYTES_PER_CALL;
    // Only a native call reaches a register in exactly one access.
    if (mapping.hasRegisters) this.#callsLeft.fill(Infinity);
  }

  /** The mapping, unless it is closed or has faulted. */
  usableMapping(): Mapping {
    this.lease.beforeAccess();
    return this.afterAccess(this.mapping);
  }

  checkFault(): void {
    this.usableMapping().checkFault(0, this.size);
  }

  /** Throws unless the range may be read. */
  beforeAccess(position: unknown, length: unknown): number {
    if (isCount(position, this.size) && isCount(length, this.size - position) && !this.lease.ended)
      return position;
    throw this.refusal(position, length);
  }

  checkWritable(): void {
    if (!this.isReadyForWrites) this.#prepareWrite();
  }

  refuseIfReadOnly(): void {
    if (!this.readOnly) return;
    this.lease.beforeAccess();
    throw new ReadOnlyBufferError(`${this.mapping.source.name} is mapped read-only`);
  }

  /** Makes the bytes that `refresh()` has taken in safe to write to. That may wait for the process that adds them. */
  settle(): void {
    if (this.isReadyForWrites || this.readOnly || this.lease.ended) return;
    runSync(this.mapping.settle(this.size, BLOCKING));
    this.isReadyForWrites = true;
  }

  /** The view that holds the value at `position & OFFSET_MASK`. Where there is none, {@link fetch} it. */
  viewToRead(position: number, width: number): DataView | undefined {
    return this.#views[segmentNumber(position, width, this)];
  }

  /**
   * A view that holds a copy of the value at offset 0. V8 inlines an accessor into its caller's loop only while it
   * is small, with all that it has inlined itself. So this and `#charge` stay short.
   */
  fetch(position: number, width: number): DataView {
    this.#charge((position / SEGMENT_BYTES) | 0, 1);
    addon().copyOut(this.mapping.handle, position, scratchBytes, 0, width);
    this.lease.afterAccess();
    return scratch;
  }

  /** A view to put the value into at {@link offsetIn}, and then to hand to {@link afterWrite}. */
  viewToWrite(position: number, width: number): DataView {
    this.checkWritable();
    const index = segmentNumber(position, width, this);
    return this.#views[index] ?? this.#charge(index, 1);
  }

  afterWrite(view: DataView, position: number, width: number): void {
    if (view === scratch) addon().copyIn(this.mapping.handle, position, scratchBytes, 0, width);
    this.lease.afterAccess();
  }

  /** Passes on a value just read, unless its page was lost. */
  afterAccess<Value>(value: Value): Value {
    if (faultsSoFar() !== this.faultsSeen) this.#lookForFault();
    return value;
  }

  /** The state of a buffer over a checked range. */
  slice(position: number, length: number): BufferState {
    this.settle();
    const segment = this.#segmentOf(position, length, CALLS_PER_SLICE + length / BYTES_PER_CALL);
    return segment === undefined
      ? new BufferState(this.mapping.storage(position, length), 0, length, 1, this.readOnly)
      : new BufferState(segment, position & OFFSET_MASK, length, 1, this.readOnly);
  }

  /** Copies a checked range into an array. */
  copyOut(position: number, dst: Uint8Array, start: number, length: number): void {
    this.mapping.readAhead(position, length);
    const segment = this.#segmentOf(position, length, 1);
    if (segment === undefined) addon().copyOut(this.mapping.handle, position, dst, start, length);
    else copyBytes(segment.bytes, position & OFFSET_MASK, dst, start, length);
  }

  /** Counts native calls against a segment, and gives it a view for later accesses once it has earned one. */
  #charge(index: number, calls: number): DataView {
    this.lease.beforeAccess();
    if ((this.#callsLeft[index] -= calls) <= 0) this.#addView(index);
    return scratch;
  }

  #lookForFault(): void {
    // The count is read first, so that a fault which comes during this look is found by the next one.
    const count = faultsSoFar();
    this.lease.afterAccess();
    this.faultsSeen = count;
  }

  #addView(index: number): void {
    const start = index * SEGMENT_BYTES;
    const segment = this.mapping.storage(start, Math.min(SEGMENT_BYTES + OVERLAP, this.mapping.size - start));
    this.#segments[index] = segment;
    this.#views[index] = segment.view;
  }

  /** The storage that holds a checked range, if there is one. `calls` is the cost of doing without. */
  #segmentOf(position: number, length: number, calls: number): Storage | undefined {
    if ((position & OFFSET_MASK) + length > SEGMENT_BYTES + OVERLAP) return undefined;
    const index = (position / SEGMENT_BYTES) >>> 0;
    if (this.#segments[index] === undefined) this.#charge(index, calls);
    return this.#segments[index];
  }

  refusal(position: unknown, length: unknown): Error {
    return this.lease.ended ? this.lease.error() : rangeError(position, length, this.size);
  }

  #prepareWrite(): void {
    this.refuseIfReadOnly();
    this.settle();
  }
}
