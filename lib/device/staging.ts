import type { MemoryRange } from '../addon/device-calls.js';
import { OutOfMemoryError } from '../errors.js';
import type { MemoryHandle } from '../addon/handles.js';
import { addon } from '../addon/addon.js';

// Drivers that transfer straight from a caller's pages often want them aligned.
const ALIGNMENT = 4096;
const KEPT_BYTES = 4 << 20;

/** Native memory that stands in for an array during a job, since an array can be detached at any moment. */
export class Staging {
  #memory: MemoryHandle | undefined;
  #capacity = 0;

  /** Room for `length` bytes. */
  room(length: number): MemoryRange {
    if (this.#memory === undefined || length > this.#capacity) {
      this.release();
      const capacity = Math.ceil((length + 1) / ALIGNMENT) * ALIGNMENT;
      const memory = addon().allocate(capacity, ALIGNMENT);
      if (typeof memory === 'number')
        throw new OutOfMemoryError(`Cannot allocate ${length} bytes for a device's thread`);
      this.#memory = memory;
      this.#capacity = capacity;
    }
    return [this.#memory, 0, length];
  }

  /** A copy of `bytes`. */
  copyOf(bytes: Uint8Array): MemoryRange {
    const range = this.room(bytes.length);
    addon().copyIn(range[0], 0, bytes, 0, bytes.length);
    return range;
  }

  /** Frees the memory if it is too much to keep for the next call. */
  trim(): void {
    if (this.#capacity > KEPT_BYTES + ALIGNMENT) this.release();
  }

  release(): void {
    if (this.#memory !== undefined) addon().release(this.#memory);
    this.#memory = undefined;
    this.#capacity = 0;
  }
}

/** Fills `bytes` from the start of a staged range, and returns them. */
export function copyBack<Bytes extends Uint8Array>([memory, offset]: MemoryRange, bytes: Bytes): Bytes {
  addon().copyOut(memory, offset, bytes, 0, bytes.length);
  return bytes;
}
