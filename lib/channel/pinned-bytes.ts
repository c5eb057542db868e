import { illegalArgument, isBytes } from '../arguments.js';
import { ClosedBufferError, IllegalArgumentError, IllegalStateError, IOError } from '../errors.js';
import { addon } from '../addon/addon.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { HEAP_LEASE, type Lease, type LeasedMemory } from '../memory/lease.js';
import { stateOf } from '../buffer/nio-buffer.js';
import type { BufferState } from '../buffer/state.js';
import { partOf, rawViewOrigins, touchEnd } from '../memory/storage.js';
import type { Wait } from '../wait/wait.js';
import { PageLoad } from './page-load.js';

/** What a channel reads into or writes from: the remaining bytes of a `ByteBuffer`, or all of an array. */
export type Bytes = ByteBuffer | Uint8Array;

// The most that one piece of a mapped source holds, since each piece is a copy.
const STAGED_BYTES = 1 << 20;
// How far ahead of a write its mapped source is kept in memory: a piece, and the short one that a socket takes next.
const LOADED_BYTES = STAGED_BYTES + (1 << 16);
// The most that Linux moves in one system call.
const MAX_PIECE_BYTES = 0x7ffff000;

/**
 * A caller's bytes for the length of one I/O call; the only way that a channel touches them.
 * The range is fixed when they are pinned. Native memory stays in place and keeps its contents until
 * `release()`, even if its buffer is closed or remapped. They must always be released.
 */
export class PinnedBytes {
  /** The bytes that the call is to move. */
  readonly length: number;
  /** The bytes that it has moved. */
  done = 0;
  readonly #bytes: Uint8Array;
  readonly #lease: Lease;
  /** Where the bytes lie in the memory of the lease, if it has any. */
  readonly #offset: number;
  readonly #state: BufferState | undefined;
  readonly #stateLease: Lease | undefined;
  readonly #start: number;
  readonly #isDestination: boolean;
  #staged: Uint8Array | undefined;
  /** How many of the bytes {@link loadAhead} has dealt with. */
  #loadedEnd = 0;
  #load: PageLoad | undefined;
  #released = false;

  private constructor(data: unknown, isDestination: boolean) {
    let bytes: Uint8Array;
    let lease = HEAP_LEASE;
    let offset = 0;
    let state: BufferState | undefined;
    if (data instanceof ByteBuffer) {
      state = stateOf(data);
      if (isDestination) checkFillable(state);
      else state.checkOpen();
      bytes = partOf(state.storage.bytes, state.offsetOf(state.position), state.remaining());
      lease = state.lease;
      offset = state.storage.base + state.offsetOf(state.position);
    } else if (isBytes(data)) {
      bytes = data;
    } else {
      throw illegalArgument(isDestination ? 'dst' : 'src', 'a ByteBuffer or a Uint8Array', data);
    }
    const origin =
      state === undefined || lease.memory !== undefined ? rawViewOrigins.get(bytes.buffer) : undefined;
    if (origin !== undefined) {
      lease = origin.lease;
      offset = origin.start + bytes.byteOffset;
      lease.beforeAccess();
      if (origin.ownBytes !== undefined) bytes = partOf(origin.ownBytes(), bytes.byteOffset, bytes.length);
    }
    lease.afterAccess();
    lease.memory?.retain();
    if (isDestination && state !== undefined) state.filling = true;
    this.length = bytes.length;
    this.#bytes = bytes;
    this.#lease = lease;
    this.#offset = offset;
    this.#state = state;
    this.#stateLease = state?.lease;
    this.#start = state?.position ?? 0;
    this.#isDestination = isDestination;
  }

  /** Pins bytes to write out. */
  static source(src: unknown): PinnedBytes {
    return new PinnedBytes(src, false);
  }

  /** Pins room to read into. */
  static destination(dst: unknown): PinnedBytes {
    return new PinnedBytes(dst, true);
  }

  /** The native memory that the bytes lie in, if any. */
  get memory(): LeasedMemory | undefined {
    const { memory } = this.#lease;
    // A view can outlive the handle of its memory.
    return memory?.isReleased() ? undefined : memory;
  }

  get remaining(): number {
    return this.length - this.done;
  }

  /**
   * The next piece, of at most `max` bytes, for a system call or a copy. It must not reach the caller, nor be
   * used after `release()`. A piece of a mapped source is a verified copy of at most 1 MiB, so that the
   * stand-in memory of a fault is never written out.
   */
  next(max = MAX_PIECE_BYTES): Uint8Array {
    const length = Math.min(this.remaining, max);
    if (this.#bytes.length < this.length) {
      throw new ClosedBufferError('The ArrayBuffer of an unfinished I/O call was transferred or shrunk');
    }
    if (!this.#isDestination && this.#lease.memory?.canFault) return this.#stage(length);
    return length === this.#bytes.length ? this.#bytes : partOf(this.#bytes, this.done, length);
  }

  /**
   * What a write must wait for before `next`, so that copying from a mapping cannot hold up the event loop.
   * It is undefined if there is nothing to wait for.
   */
  loadAhead(): Wait | undefined {
    if (this.#load?.isOver === false) return this.#load;
    const { memory } = this;
    if (this.#isDestination || this.#staged?.length || !memory?.canFault || memory.hasRegisters)
      return undefined;
    const start = this.#loadedEnd;
    if (start >= Math.min(this.done + LOADED_BYTES, this.length)) return undefined;
    this.#loadedEnd = Math.min(start + LOADED_BYTES, this.length);
    const range = [this.#offset + start, this.#loadedEnd - start] as const;
    // Linux says that all is loaded if the process may not write to the file, so it is asked only at the start.
    if (start === 0 && addon().isLoaded(memory.handle, ...range) === 1) return undefined;
    return (this.#load = new PageLoad(memory, ...range));
  }

  /** Counts `count` more bytes as moved, and advances the buffer. Throws if bytes read into it were lost. */
  advance(count: number): void {
    this.throwIfFaulted();
    this.done += count;
    this.#staged = this.#staged?.subarray(count);
    const state = this.#state;
    // After a remap the buffer's position belongs to other bytes.
    if (state !== undefined && state.storage.lease === this.#stateLease) {
      state.position = Math.min(this.#start + this.done, state.limit) | 0;
    }
  }

  /** Throws if bytes that are read into it would be lost, or have been. A source is checked by `next`. */
  throwIfFaulted(): void {
    if (this.#isDestination) this.#lease.afterAccess();
  }

  /** The error to report for a failed system call: `EFAULT` on a mapping means that it has faulted. */
  explain(error: Error): Error {
    const { memory } = this.#lease;
    if (!(error instanceof IOError) || error.code !== 'EFAULT' || !memory?.canFault) return error;
    // The kernel sends no signal for its own access, so repeat it to have the fault recorded.
    if (this.remaining > 0) Atomics.or(this.#bytes, this.done, 0);
    return memory.fault?.() ?? error;
  }

  /** Throws if the next byte lies in a page that a mapping has lost. */
  throwIfNextByteIsLost(): void {
    if (this.remaining === 0 || !this.#lease.memory?.canFault) return;
    touchEnd(this.#bytes, this.done, 1);
    this.#lease.afterAccess();
  }

  release(): void {
    if (this.#released) return;
    this.#released = true;
    if (this.#isDestination && this.#state !== undefined) this.#state.filling = false;
    this.#lease.memory?.release();
  }

  #stage(length: number): Uint8Array {
    if (this.#staged === undefined || this.#staged.length === 0) {
      const piece = partOf(this.#bytes, this.done, Math.min(length, STAGED_BYTES));
      const copy = Buffer.allocUnsafe(piece.length);
      this.#lease.memory?.readAhead?.(this.#offset + this.done, piece.length);
      copy.set(piece);
      this.#lease.memory?.checkUncut?.(this.#offset + this.done, piece.length);
      this.#lease.afterAccess();
      this.#staged = copy;
    }
    return this.#staged.subarray(0, length);
  }
}

function checkFillable(state: BufferState): void {
  state.checkOpen();
  if (state.readOnly) throw new IllegalArgumentError('A channel cannot read into a read-only buffer');
  if (state.filling) throw new IllegalStateError('An unfinished read is already filling this buffer');
}
