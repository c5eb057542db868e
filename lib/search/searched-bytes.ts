// The bytes that an index searches, and what every search does before and after it reads them.
import { constants } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { illegalArgument } from '../arguments.js';
import { ClosedBufferError } from '../errors.js';
import { addon } from '../addon/addon.js';
import type { MemoryHandle, Outcome } from '../addon/handles.js';
import type { Placement, SearchData } from '../addon/search-calls.js';
import { throwIfAborted } from '../wait/options.js';
import type { Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { stateOf } from '../buffer/nio-buffer.js';
import { spanOf } from '../mapped/file-accessors.js';
import { MappedFile, onFileClose } from '../mapped/mapped-file.js';
import { Mapping } from '../mapped/mapping.js';
import type { PoolShare } from './pool-share.js';

export abstract class SearchedBytes {
  /**
   * @param size How many of the source's bytes are searched. An index lowers it to the end of its items.
   * @param base Where byte 0 lies in {@link dataOf}.
   * @param heap The bytes, where they are not in the lease's native memory.
   */
  constructor(
    public size: number,
    readonly base = 0,
    readonly heap?: Uint8Array,
  ) {}

  static of(source: unknown): SearchedBytes {
    if (source instanceof MappedFile) return new FileBytes(source);
    if (source instanceof ByteBuffer) return BufferBytes.over(source);
    throw illegalArgument('source', 'a MappedFile or a ByteBuffer', source);
  }

  /** The lease to search under now. Throws if the source is closed. */
  abstract open(): Lease;
  abstract isClosed(): boolean;
  abstract onClose(listener: () => void): void;

  dataOf(lease: Lease): SearchData {
    return this.heap ?? (lease.memory?.handle as MemoryHandle);
  }

  /** Where the bytes from `offset` on lie, as the addon takes it. */
  placementOf(offset: number, isOpenEnded: boolean): Placement {
    const mapping = mappingOf(this.open());
    const start = this.base + offset;
    return {
      start,
      size: this.size - offset,
      filePosition: (mapping?.start ?? 0) + start,
      hasSizedFile: mapping?.hasDescriptor === true && mapping.source.kind !== 'device',
      // A direct read waits for the disk every time.
      isReadable: mapping?.isReadable === true && (addon().fileFlags(mapping.fd) & constants.O_DIRECT) === 0,
      ownsDescriptor: this instanceof FileBytes,
      isOpenEnded,
    };
  }

  /** Whether touching the bytes cannot wait for a disk. */
  isInMemory(lease: Lease): boolean {
    return mappingOf(lease)?.isPinned(this.base, this.size) ?? true;
  }

  /** Throws if what a search has just read may not have been the source's own bytes. */
  afterSearch(lease: Lease): void {
    // The file may have truncated itself under the search, and have grown again.
    lease.memory?.checkUncut?.(this.base, this.size);
    lease.afterAccess();
  }

  /** Keeps the memory in place until {@link release}, so that a call ends as it would have without a `close()`. */
  retain(lease = this.open()): Lease {
    // An array keeps its own bytes.
    if (this.heap === undefined) lease.memory?.retain();
    return lease;
  }

  release(lease: Lease): void {
    if (this.heap === undefined) lease.memory?.release();
  }

  *retaining<Result>(work: (lease: Lease) => Steps<Result>): Steps<Result> {
    const lease = this.retain();
    try {
      return yield* work(lease);
    } finally {
      this.release(lease);
    }
  }

  /** Runs `work` on one of `threads`, or here for a Sync call or an array, and tells it which. */
  *onThread<Result>(
    threads: PoolShare,
    run: Run,
    work: (background: boolean) => Steps<Result>,
  ): Steps<Result> {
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
    this.checkAttached();
    throwIfAborted(run.signal);
    return yield* work(false);
  }

  /** Throws if the bytes are an array that has been emptied, which no `retain` prevents. */
  checkAttached(): void {
    if (this.heap !== undefined) this.open();
  }
}

/** One call of the addon as the work for {@link SearchedBytes.onThread}. */
export function* resultOf(outcome: Outcome): Steps<number> {
  return yield outcome;
}

export function mappingOf({ memory }: Lease): Mapping | undefined {
  return memory instanceof Mapping ? memory : undefined;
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

type BufferState = ReturnType<typeof stateOf>;

class BufferBytes extends SearchedBytes {
  readonly #state: BufferState;
  readonly #lease: Lease;

  private constructor(state: BufferState, lease: Lease, base: number, heap?: Uint8Array) {
    super(state.limit, base + state.offset, heap);
    this.#state = state;
    this.#lease = lease;
  }

  static over(buffer: ByteBuffer): BufferBytes {
    const state = stateOf(buffer).duplicate(true);
    const { base, bytes } = state.storage;
    if (buffer.isDirect()) return new BufferBytes(state, state.lease, base);
    // A view of a mapping is searched as that mapping, so that its cold pages stay off the event loop.
    const viewed = Mapping.under(bytes);
    if (viewed === undefined) return new BufferBytes(state, state.lease, 0, bytes);
    return new BufferBytes(state, viewed.mapping.lease, viewed.offset);
  }

  open(): Lease {
    this.#state.checkOpen();
    this.#lease.beforeAccess();
    return this.#lease;
  }

  isClosed(): boolean {
    return this.#lease.ended && this.#lease.error() instanceof ClosedBufferError;
  }

  onClose(listener: () => void): void {
    if (this.heap === undefined) this.#lease.memory?.onClose(listener);
  }
}
