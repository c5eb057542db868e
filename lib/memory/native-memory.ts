import { OutOfMemoryError, UnsupportedOperationError } from '../errors.js';
import type { MemoryHandle } from '../addon/handles.js';
import { addon } from '../addon/addon.js';
import { Lease } from './lease.js';
import { external, RawViews } from './raw-views.js';
import { Storage } from './storage.js';

/**
 * One block of native memory and its life cycle. `close()` ends access at once; the block itself goes when
 * the calls that retain it are over and its raw views have been collected.
 */
export class NativeMemory {
  /** The lease of the buffers that may see this memory now. */
  lease = new Lease(this);
  /** Whether an access can fault, so that bytes must be verified before anyone relies on them. */
  readonly canFault: boolean = false;
  /** Whether each value must be read and written in one access of its width, as the registers of a device must. */
  readonly hasRegisters: boolean = false;
  /** Where the furthest raw view that it has given out ends. */
  viewedEnd = 0;
  /** Whether its file has moved on to another mapping. */
  protected isOutgrown = false;
  /** How many `retain()` calls have not had their `release()`. */
  protected retained = 0;
  #closed = false;
  #closeListeners: (() => void)[] | undefined;
  #released = false;
  #rawViews: RawViews | undefined;

  constructor(
    readonly handle: MemoryHandle,
    readonly size: number,
  ) {}

  /** Zeroed memory whose address is a multiple of `alignment`. */
  static allocate(size: number, alignment: number): NativeMemory {
    const handle = addon().allocate(size, alignment);
    if (typeof handle === 'number')
      throw new OutOfMemoryError(`Cannot allocate ${size} bytes of direct memory`);
    return new NativeMemory(handle, size);
  }

  /** How much of it may take up memory that the system cannot reclaim. */
  protected privateBytes(): number {
    return this.size;
  }

  /** Storage over part of this memory. Its ArrayBuffer must never reach a caller. */
  storage(base: number, length: number): Storage {
    try {
      return new Storage(external(addon().view(this.handle, base, length)), 0, length, this.lease, base);
    } catch (error) {
      if (error instanceof UnsupportedOperationError) this.close(error.message);
      throw error;
    }
  }

  /** Gives out views to callers. */
  rawViews(): RawViews {
    return (this.#rawViews ??= new RawViews(this));
  }

  /** Keeps the memory, and our own views of it, in place across `close()` until the matching `release()`. */
  retain(): void {
    this.retained++;
  }

  release(): void {
    if (--this.retained === 0 && this.#closed) this.#releaseHandle();
  }

  isClosed(): boolean {
    return this.#closed;
  }

  /** Whether the handle is of no more use. */
  isReleased(): boolean {
    return this.#released;
  }

  /** Whether work in flight or a raw view may still touch these addresses. */
  isInUse(): boolean {
    return this.retained > 0 || addon().isShared(this.handle);
  }

  /** Calls `listener` when this memory is closed. */
  onClose(listener: () => void): void {
    (this.#closeListeners ??= []).push(listener);
  }

  /** Ends access; `reason` is the message of the errors that follow. */
  close(reason: string): void {
    if (this.#closed) return;
    this.#closed = true;
    this.lease.end(reason);
    for (const listener of this.#closeListeners?.splice(0) ?? []) listener();
    this.#rawViews?.addBallast(this.privateBytes());
    this.#rawViews = undefined;
    if (this.retained === 0) this.#releaseHandle();
    else addon().detachRawViews(this.handle);
  }

  #releaseHandle(): void {
    if (this.#released) return;
    addon().release(this.handle, this.isOutgrown);
    this.#released = true;
  }
}
