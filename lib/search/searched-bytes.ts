// The bytes that an index searches, and what every search does before and after it reads them.
import { setImmediate } from 'node:timers/promises';
import { illegalArgument } from '../arguments.js';
import { ClosedBufferError } from '../errors.js';
import type { MemoryHandle } from '../addon/handles.js';
import type { SearchData } from '../addon/search-calls.js';
import { throwIfAborted } from '../wait/options.js';
import type { Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { rawViewOrigins } from '../memory/storage.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { stateOf } from '../buffer/nio-buffer.js';
import { spanOf } from '../mapped/file-accessors.js';
import { MappedFile, onFileClose } from '../mapped/mapped-file.js';
import { Mapping } from '../mapped/mapping.js';
import type { PoolShare } from './pool-share.js';

export abstract class SearchedBytes {
  /**
   * @param size How many of the source's bytes are searched. An index lowers it to the end of its records.
   * @param base Where byte 0 lies in {@link dataOf}.
   * @param heap The bytes, where they are not searched in the lease's native memory.
   * @param mappedAt Where byte 0 lies in the lease's mapping, if it has one.
   */
  constructor(
    public size: number,
    readonly base = 0,
    readonly heap?: Uint8Array,
    readonly mappedAt = base,
  ) {}

  static of(source: unknown): SearchedBytes {
    if (source instanceof MappedFile) return new FileBytes(source);
    if (source instanceof ByteBuffer) return new BufferBytes(source);
    throw illegalArgument('source', 'a MappedFile or a ByteBuffer', source);
  }

  /** The lease to search under now. Throws if the source is closed. */
  abstract open(): Lease;
  abstract isClosed(): boolean;
  abstract onClose(listener: () => void): void;

  dataOf(lease: Lease): SearchData {
    return this.heap ?? (lease.memory?.handle as MemoryHandle);
  }

  /** Throws if the file has faulted or has lost any of the bytes. Within a page a cut raises no fault. */
  checkUncut(lease: Lease): void {
    if (lease.memory instanceof Mapping) lease.memory.checkFault(this.mappedAt, this.size);
  }

  /** Runs `work` with the memory kept in place, so that it ends as it would have without a `close()`. */
  *retaining<Result>(work: (lease: Lease) => Steps<Result>): Steps<Result> {
    const lease = this.open();
    // An array keeps its own bytes, also a view of a mapping that has been released.
    const memory = this.heap === undefined ? lease.memory : undefined;
    memory?.retain();
    try {
      return yield* work(lease);
    } finally {
      memory?.release();
    }
  }

  /** Runs `work` once it is its turn, and tells it whether to use the thread pool. */
  *inTurn<Result>(threads: PoolShare, run: Run, work: (background: boolean) => Steps<Result>): Steps<Result> {
    if (run.background && this.heap === undefined) {
      yield threads.acquire();
      try {
        throwIfAborted(run.signal);
        return yield* work(true);
      } finally {
        threads.release();
      }
    }
    // An array can be detached under another thread, so it is searched between turns of the event loop.
    if (run.background) yield setImmediate(0);
    if (this.heap !== undefined) this.open();
    throwIfAborted(run.signal);
    return yield* work(false);
  }
}

class FileBytes extends SearchedBytes {
  readonly #file: MappedFile;

  constructor(file: MappedFile) {
    super(file.size());
    this.#file = file;
    this.open();
  }

  open(): Lease {
    // Looked up each time, since growing and truncating move the file to another mapping.
    const { lease, size } = spanOf(this.#file);
    lease.beforeAccess();
    if (size >= this.size) return lease;
    throw new ClosedBufferError(
      `The file was truncated to ${size} bytes, and this index needs ${this.size}: make a new one`,
    );
  }

  isClosed(): boolean {
    return !this.#file.isOpen();
  }

  onClose(listener: () => void): void {
    onFileClose(this.#file, listener);
  }
}

class BufferBytes extends SearchedBytes {
  readonly #state: ReturnType<typeof stateOf>;

  constructor(buffer: ByteBuffer) {
    const state = stateOf(buffer).duplicate(true);
    const { storage, offset, limit } = state;
    const { bytes } = storage;
    if (buffer.isDirect()) super(limit, storage.base + offset);
    else
      super(limit, offset, bytes, (rawViewOrigins.get(bytes.buffer)?.start ?? 0) + bytes.byteOffset + offset);
    this.#state = state;
  }

  open(): Lease {
    this.#state.checkOpen();
    return this.#state.lease;
  }

  isClosed(): boolean {
    return this.#state.lease.ended && this.#state.lease.error() instanceof ClosedBufferError;
  }

  onClose(listener: () => void): void {
    this.#state.lease.memory?.onClose(listener);
  }
}
