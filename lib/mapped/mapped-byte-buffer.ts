import { ByteBuffer } from '../buffer/byte-buffer.js';
import { stateOf } from '../buffer/nio-buffer.js';
import type { BufferState } from '../buffer/state.js';
import { IllegalStateError } from '../errors.js';
import { BLOCKING, runAsync, runSync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Advice } from './map-mode.js';
import type { Mapping } from './mapping.js';
import {
  rangeOf,
  waitingRangeOf,
  type RangeArguments,
  type WaitingRangeArguments,
} from './range-arguments.js';
import { slideWindow } from './window.js';

type RangeCall = 'force' | 'load' | 'lockPages';

/**
 * A window of up to 2^31 − 1 bytes onto a file, made by `FileChannel.map`. It outlives its channel.
 * An access to bytes that the file has lost throws `MappingFaultError`, and the mapping stays unusable.
 * The ranges of the calls below are indexes up to the capacity; without one they cover the whole buffer.
 */
export class MappedByteBuffer extends ByteBuffer {
  /** The file position of index 0. */
  filePosition(): number {
    return this.#mapping().start + this.#offsetOf(0);
  }

  /**
   * Slides the window to another file position and clears it. A writable window grows the file as `map`
   * does; near the end of a read-only one, the limit is what remains and cannot be raised.
   * Slices taken before are closed and locked pages unlocked. A `view()` keeps its bytes.
   * @throws IllegalStateError unless this is the buffer that `map` returned.
   */
  remap(position: number): this {
    const mapping = this.#mapping();
    if (!stateOf(this).owner)
      throw new IllegalStateError('Only the buffer that map() returned can be remapped');
    slideWindow(stateOf(this), mapping, position);
    return this;
  }

  /**
   * Writes the changed pages of a range to the disk.
   * @throws MappingFaultError if a write was lost or the file no longer covers the range.
   * @throws IOError if the disk fails; every later `force` then fails too.
   */
  force(...range: WaitingRangeArguments): Promise<this> {
    return this.#inBackground('force', range);
  }

  /** {@link force}, blocking. */
  forceSync(...range: RangeArguments): this {
    return runSync(this.#onRange('force', ...rangeOf(range, stateOf(this).ceiling), BLOCKING));
  }

  /** Reads a range into memory off the event loop, so that touching it afterwards does not wait for the disk. */
  load(...range: WaitingRangeArguments): Promise<this> {
    return this.#inBackground('load', range);
  }

  /** {@link load}, blocking. */
  loadSync(...range: RangeArguments): this {
    return runSync(this.#onRange('load', ...rangeOf(range, stateOf(this).ceiling), BLOCKING));
  }

  /** Whether all of a range is in memory at this moment. */
  isLoaded(...range: RangeArguments): boolean {
    const [index, length] = rangeOf(range, stateOf(this).ceiling);
    return this.#mapping().isLoaded(this.#offsetOf(index), length);
  }

  /**
   * Reads a range in off the event loop, and keeps it in memory until `unlockPages`, `remap` or `close`.
   * @throws IOError, naming RLIMIT_MEMLOCK, if the process may not lock that much.
   */
  lockPages(...range: WaitingRangeArguments): Promise<this> {
    return this.#inBackground('lockPages', range);
  }

  /** {@link lockPages}, blocking. */
  lockPagesSync(...range: RangeArguments): this {
    return runSync(this.#onRange('lockPages', ...rangeOf(range, stateOf(this).ceiling), BLOCKING));
  }

  /** Lets the system take back the pages that a range touches, however often they were locked. */
  unlockPages(...range: RangeArguments): this {
    const [index, length] = rangeOf(range, stateOf(this).ceiling);
    this.#mapping().locked().unlock(this.#offsetOf(index), length);
    return this;
  }

  /** Tells the kernel how a range will be used. Advice for the whole window carries over a `remap`. */
  advise(advice: Advice, ...range: RangeArguments): this {
    const { ceiling, owner } = stateOf(this);
    const [index, length] = rangeOf(range, ceiling);
    this.#mapping().advise(advice, this.#offsetOf(index), length, owner && length === ceiling);
    return this;
  }

  /**
   * Vouches for what was read or written through views, which cannot throw for themselves.
   * @throws MappingFaultError if the mapping has faulted or the file no longer covers this buffer.
   */
  checkFault(): void {
    this.#mapping().checkFault(this.#offsetOf(0), stateOf(this).ceiling);
  }

  /** @internal */
  protected override derive(state: BufferState): this {
    return new MappedByteBuffer(state) as this;
  }

  #mapping(): Mapping {
    const { lease } = stateOf(this);
    lease.beforeAccess();
    lease.afterAccess();
    return lease.memory as Mapping;
  }

  #offsetOf(index: number): number {
    const state = stateOf(this);
    return state.storage.base + state.offsetOf(index);
  }

  #inBackground(call: RangeCall, args: readonly unknown[]): Promise<this> {
    return runAsync(() => this.#onRange(call, ...waitingRangeOf(args, stateOf(this).ceiling)));
  }

  *#onRange(call: RangeCall, index: number, length: number, run: Run): Steps<this> {
    yield* this.#mapping()[call](this.#offsetOf(index), length, run);
    return this;
  }
}
