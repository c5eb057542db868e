// The ArrayBuffers through which callers see native memory.
//
// A new one costs microseconds, and V8 charges its length to the collector. So views share blocks. A clone of a
// view copies its whole block, so a block is not much larger than the view. Which block a view gets depends on its
// own range alone. Blocks of one size overlap by half, so that a view of up to half that size fits in one:
//
//     |----block----|----block----|----block----|
//            |----block----|----block----|
import { constants } from 'node:buffer';
import { addon } from '../addon/addon.js';
import { IllegalArgumentError, UnsupportedOperationError } from '../errors.js';
import { Lease, type LeasedMemory } from './lease.js';
import { rawViewOrigins, type RawViewOrigin, type Storage } from './storage.js';
import { protectZlib } from './zlib-guard.js';

const SMALL_BLOCK_BITS = 20;
const SMALL_BLOCK_BYTES = 2 ** SMALL_BLOCK_BITS;
// A larger view gets a block of 16 to 32 times its length.
const SPARE_BITS = 4;
const MAX_BLOCK_BITS = Math.floor(Math.log2(constants.MAX_LENGTH));
const MAX_CACHED_BLOCKS = 1 << 15;
// The widest element of a typed array.
const ALIGNMENT = 8;
// For less memory than this, the objects of a buffer prompt collections often enough by themselves.
const MIN_BALLAST_BYTES = 1 << 14;

/** What raw views need of their memory. `NativeMemory` describes each member. */
interface ViewedMemory extends LeasedMemory {
  readonly lease: Lease;
  readonly extent: number;
  storage(base: number, length: number): Storage;
}

/** An ArrayBuffer, and where its first byte lies in the memory. */
export interface Block {
  readonly buffer: ArrayBuffer;
  readonly start: number;
}

/** Passes on an ArrayBuffer over native memory, unless the runtime has refused to make it. */
export function external(buffer: ArrayBuffer | undefined): ArrayBuffer {
  if (buffer !== undefined) return buffer;
  throw new UnsupportedOperationError(
    'This runtime forbids external ArrayBuffers (Electron does), so direct and mapped buffers cannot be made ' +
      'in it. Use heap buffers with FileChannel.read and write, or map the file in a plain Node process',
  );
}

/** The raw views of one memory. A lasting one is that of `view()`; `close()` empties those of `asBuffer()`. */
export class RawViews {
  readonly #memory: ViewedMemory;
  /** No close ends this lease, which lets a lasting view that comes back to the API still report a fault. */
  readonly #lastingLease: Lease;
  readonly #blocks = new Map<number, Block>();
  #lastExact: (Block & { lasting: boolean }) | undefined;
  readonly #shared: RawViewOrigin['shared'] = {};

  constructor(memory: ViewedMemory) {
    this.#memory = memory;
    this.#lastingLease = new Lease(memory);
  }

  /** The block for `view()` of a range that is not empty. An offset in it is aligned as the address is. */
  lasting(start: number, length: number): Block {
    return this.#blockAround(start, length, 0, true);
  }

  /**
   * The `Buffer` of `asBuffer()` for a range that is not empty.
   * @param whole The storage that the range lies in, if that is the same on every call.
   */
  detachable(start: number, length: number, whole: Storage | undefined): Buffer {
    protectZlib();
    // A grown file must keep this mapping for the view, even when its buffer has been closed.
    this.#memory.lease.hold();
    let block: Block;
    if (whole !== undefined && whole.bytes.length <= SMALL_BLOCK_BYTES) {
      block = this.#exact(whole.base, Math.min(whole.bytes.length, this.#memory.extent - whole.base), false);
    } else if (length <= SMALL_BLOCK_BYTES) {
      block = this.#exact(start, length, false);
    } else {
      block = this.#blockAround(start, length, start % ALIGNMENT, false);
    }
    return Buffer.from(block.buffer, start - block.start, length);
  }

  /** Lets go of the blocks, so that only the callers' views hold the memory. */
  forget(): void {
    this.#blocks.clear();
    this.#lastExact = undefined;
  }

  /**
   * An emptied or a small view weighs little with the collector, which would let any amount of closed memory
   * wait for it. So the views get a ballast: one over the `bytes` that they hold, which goes with the last of them.
   */
  addBallast(bytes: number): void {
    const { handle } = this.#memory;
    if (bytes >= MIN_BALLAST_BYTES && addon().isShared(handle))
      this.#shared.ballast = addon().rawView(handle, 0, bytes, true);
  }

  /** Blocks start at `shift`, and never reach past the end of the file, where a clone would fault. */
  #blockAround(start: number, length: number, shift: number, lasting: boolean): Block {
    const isSmall = length <= SMALL_BLOCK_BYTES / 2;
    const bits = isSmall
      ? SMALL_BLOCK_BITS
      : Math.min(Math.ceil(Math.log2(length)) + SPARE_BITS, MAX_BLOCK_BITS);
    const size = isSmall ? SMALL_BLOCK_BYTES : 2 ** bits;
    let half = 2 * Math.floor((start - shift) / size);
    if (start + length > shift + (half * size) / 2 + size) half++;
    const from = shift + (half * size) / 2;
    if (from > start || start + length > from + size) return this.#exact(start, length, lasting);

    const key = (half * 64 + bits) * 16 + (lasting ? ALIGNMENT : shift);
    const byteLength = Math.min(size, this.#memory.extent - from);
    let block = this.#blocks.get(key);
    // The file may have grown since, or the caller may have transferred the ArrayBuffer.
    if (block?.buffer.byteLength !== byteLength) {
      if (this.#blocks.size >= MAX_CACHED_BLOCKS) this.#blocks.clear();
      this.#blocks.set(key, (block = this.#newBlock(from, byteLength, lasting)));
    }
    return block;
  }

  #exact(start: number, length: number, lasting: boolean): Block {
    const last = this.#lastExact;
    if (last?.start === start && last.buffer.byteLength === length && last.lasting === lasting) return last;
    this.#lastExact = { ...this.#newBlock(start, length, lasting), lasting };
    return this.#lastExact;
  }

  #newBlock(start: number, length: number, lasting: boolean): Block {
    if (length > constants.MAX_LENGTH) {
      throw new IllegalArgumentError(
        `A view holds at most ${constants.MAX_LENGTH} bytes in this runtime, not ${length}: take several`,
      );
    }
    const memory = this.#memory;
    const buffer = external(addon().rawView(memory.handle, start, length, lasting));
    let own: Uint8Array | undefined;
    rawViewOrigins.set(buffer, {
      lease: lasting ? this.#lastingLease : memory.lease,
      start,
      ownBytes: lasting ? undefined : () => (own ??= memory.storage(start, length).bytes),
      shared: this.#shared,
    });
    return { buffer, start };
  }
}
