import { OutOfMemoryError, UnsupportedOperationError, type MappingFaultError } from '../errors.js';
import type { MemoryHandle } from '../addon/handles.js';
import { addon } from '../addon/addon.js';
import { Lease } from './lease.js';
import { partOf, rawViewOrigins, Storage, type RawViewOrigin } from './storage.js';
import { protectZlib } from './zlib-guard.js';

// Storage up to this size shares one raw ArrayBuffer. Beyond it a raw view covers only the bytes asked for,
// because V8 charges an ArrayBuffer's length to the collector and structuredClone copies all of it.
const SHARED_RAW_VIEW_BYTES = 1 << 20;
// For less memory than this, the objects of a buffer prompt collections often enough by themselves.
const MIN_BALLAST_BYTES = 1 << 14;

interface RawView {
  buffer: ArrayBuffer;
  start: number;
}

/**
 * One block of native memory and its life cycle. `close()` ends access at once; the block itself goes when
 * the calls that retain it are over and its raw views have been collected.
 */
export class NativeMemory {
  /** The lease of the buffers that may see this memory now. */
  lease = new Lease(this);
  #retained = 0;
  #closed = false;
  #closeListeners: (() => void)[] | undefined;
  #lastRawView: RawView | undefined;
  #sharedByRawViews: RawViewOrigin['shared'] | undefined;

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

  /** Whether an access can fault, so that bytes must be verified before anyone relies on them. */
  canFault(): boolean {
    return false;
  }

  /** How much of it may take up memory that the system cannot reclaim. */
  protected privateBytes(): number {
    return this.size;
  }

  /** The fault that has made this memory unusable, if any. */
  fault(): MappingFaultError | undefined {
    return undefined;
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

  /** A `Buffer` for the caller over part of `storage`. It becomes empty on `close()`. */
  rawView(storage: Storage, offset: number, length: number): Buffer {
    if (length === 0) return Buffer.alloc(0);
    const start = storage.base + offset;
    let raw = this.#lastRawView;
    if (raw === undefined || start < raw.start || start + length > raw.start + raw.buffer.byteLength) {
      const whole = storage.bytes.length <= SHARED_RAW_VIEW_BYTES;
      raw = whole
        ? this.#newRawView(storage, 0, storage.bytes.length)
        : this.#newRawView(storage, offset, length);
      this.#lastRawView = raw;
    }
    return Buffer.from(raw.buffer, start - raw.start, length);
  }

  /** Keeps the memory, and our own views of it, in place across `close()` until the matching `release()`. */
  retain(): void {
    this.#retained++;
  }

  release(): void {
    if (--this.#retained === 0 && this.#closed) addon().release(this.handle);
  }

  isClosed(): boolean {
    return this.#closed;
  }

  /** Whether the handle is of no more use. */
  protected isReleased(): boolean {
    return this.#closed && this.#retained === 0;
  }

  /** Whether work in flight or a raw view may still touch these addresses. */
  isInUse(): boolean {
    this.#lastRawView = undefined;
    return this.#retained > 0 || addon().isShared(this.handle);
  }

  /** Calls `listener` when this memory is closed. */
  onClose(listener: () => void): void {
    (this.#closeListeners ??= []).push(listener);
  }

  /** Ends access; `reason` is the message of the errors that follow. */
  close(reason: string): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#lastRawView = undefined;
    this.lease.end(reason);
    for (const listener of this.#closeListeners?.splice(0) ?? []) listener();
    this.#weighRawViews();
    if (this.#retained === 0) addon().release(this.handle);
    else addon().detachRawViews(this.handle);
  }

  /**
   * A detached view weighs nothing with the collector, which would let any amount of memory wait for it.
   * So the raw views get a ballast: a view of the same memory that is never detached and goes with them.
   */
  #weighRawViews(): void {
    const shared = this.#sharedByRawViews;
    this.#sharedByRawViews = undefined;
    if (shared === undefined || this.privateBytes() < MIN_BALLAST_BYTES) return;
    if (addon().isShared(this.handle))
      shared.ballast = addon().rawView(this.handle, 0, this.privateBytes(), true);
  }

  #newRawView(storage: Storage, offset: number, length: number): RawView {
    const start = storage.base + offset;
    const buffer = external(addon().rawView(this.handle, start, length, false));
    protectZlib();
    const bytes = partOf(storage.bytes, offset, length);
    rawViewOrigins.set(buffer, {
      lease: storage.lease,
      start,
      bytes,
      shared: (this.#sharedByRawViews ??= {}),
    });
    return { buffer, start };
  }
}

function external(buffer: ArrayBuffer | undefined): ArrayBuffer {
  if (buffer !== undefined) return buffer;
  throw new UnsupportedOperationError(
    'This runtime forbids external ArrayBuffers (Electron does), so direct and mapped buffers cannot be made ' +
      'in it. Use heap buffers with FileChannel.read and write, or map the file in a plain Node process',
  );
}
