// The ArrayBuffers through which callers see native memory. Each view has one of its own, since whoever is given
// a view may detach its ArrayBuffer, as a web byte stream does.
import { constants } from 'node:buffer';
import { addon } from '../addon/addon.js';
import { IllegalArgumentError, UnsupportedOperationError } from '../errors.js';
import { Lease, type LeasedMemory } from './lease.js';
import { IN_WORKER, rawViewOrigins, type RawViewOrigin, type Storage } from './storage.js';
import { protectZlib } from './zlib-guard.js';

// The widest element of a typed array.
const ALIGNMENT = 8;
// Less memory than this needs no ballast, since making the buffers themselves prompts collections often enough.
const MIN_BALLAST_BYTES = 1 << 14;

/** What raw views need of their memory. `NativeMemory` describes each member. */
interface ViewedMemory extends LeasedMemory {
  readonly lease: Lease;
  viewedEnd: number;
  storage(base: number, length: number): Storage;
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
  /** No `close()` ends this lease, so that a call which is given a lasting view can still report a fault in it. */
  readonly #lastingLease: Lease;
  readonly #shared: RawViewOrigin['shared'] = {};

  constructor(memory: ViewedMemory) {
    this.#memory = memory;
    this.#lastingLease = new Lease(memory);
  }

  /** The ArrayBuffer for `view()` of a range that is not empty. It starts up to 7 bytes early, at an aligned address. */
  lasting(start: number, length: number): ArrayBuffer {
    const lead = start % ALIGNMENT;
    // At the runtime's limit there is no room for the lead.
    return length + lead > constants.MAX_LENGTH
      ? this.#make(start, length, true)
      : this.#make(start - lead, length + lead, true);
  }

  /** The `Buffer` of `asBuffer()` for a range that is not empty. */
  detachable(start: number, length: number): Buffer {
    protectZlib();
    // A grown file must keep this mapping for the view, even when its buffer has been closed.
    this.#memory.lease.hold();
    return Buffer.from(this.#make(start, length, false));
  }

  /**
   * V8 starts a collection by the size of the ArrayBuffers that it sees, so small or emptied views could hold any
   * amount of closed memory unnoticed. A ballast is an ArrayBuffer over all those `bytes`, which shows V8 their
   * true cost, and is collected with the last of the views.
   */
  addBallast(bytes: number): void {
    const { handle } = this.#memory;
    // No caller gets it, so it cannot move to another thread.
    if (bytes >= MIN_BALLAST_BYTES && addon().isShared(handle))
      this.#shared.ballast = addon().rawView(handle, 0, bytes, true, false);
  }

  #make(start: number, length: number, lasting: boolean): ArrayBuffer {
    if (length > constants.MAX_LENGTH) {
      throw new IllegalArgumentError(
        `A view holds at most ${constants.MAX_LENGTH} bytes in this runtime, not ${length}: take several`,
      );
    }
    const memory = this.#memory;
    const buffer = external(addon().rawView(memory.handle, start, length, lasting, IN_WORKER));
    let own: Uint8Array | undefined;
    rawViewOrigins.set(buffer, {
      lease: lasting ? this.#lastingLease : memory.lease,
      start,
      ownBytes: lasting ? undefined : () => (own ??= memory.storage(start, length).bytes),
      shared: this.#shared,
    });
    memory.viewedEnd = Math.max(memory.viewedEnd, start + length);
    return buffer;
  }
}
