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

export class SearchedBytes {
  /** How many of the source's bytes are searched. An index lowers it to the end of its items. */
  size: number;
  /** The bytes, if they are an array and not native memory. */
  readonly heap: Uint8Array | undefined;
  /** Where byte 0 lies in {@link dataOf}. */
  readonly #base: number = 0;
  readonly #origin: MappedFile | { state: ReturnType<typeof stateOf>; lease: Lease };

  constructor(source: unknown) {
    if (source instanceof MappedFile) {
      this.#origin = source;
      this.size = source.size();
      this.open();
      return;
    }
    if (!(source instanceof ByteBuffer))
      throw illegalArgument('source', 'a MappedFile or a ByteBuffer', source);
    const state = stateOf(source).duplicate(true);
    const { base, bytes } = state.storage;
    // A view of a mapping is searched as that mapping, so that its cold pages stay off the event loop.
    const viewed = source.isDirect() ? undefined : Mapping.under(bytes);
    this.#origin = { state, lease: viewed?.mapping.lease ?? state.lease };
    this.size = state.limit;
    this.heap = source.isDirect() || viewed ? undefined : bytes;
    this.#base = state.offset + (source.isDirect() ? base : (viewed?.offset ?? 0));
  }

  /** The lease to search under now. Throws if the source is closed. */
  open(): Lease {
    const origin = this.#origin;
    if ('state' in origin) {
      origin.state.checkOpen();
      origin.lease.beforeAccess();
      // Searching a view past the file's own cut would be a fault, which spoils the file too.
      origin.lease.memory?.checkUncut?.(this.#base, this.size);
      return origin.lease;
    }
    // The lease is looked up each time, since growing and truncating move the file to another mapping.
    const { lease, size } = spanOf(origin);
    lease.beforeAccess();
    if (size >= this.size) return lease;
    throw new ClosedBufferError(
      `The file was truncated to ${size} bytes, and this index needs ${this.size}: make a new one`,
    );
  }

  isClosed(): boolean {
    const origin = this.#origin;
    return 'state' in origin
      ? origin.lease.ended && origin.lease.error() instanceof ClosedBufferError
      : !origin.isOpen();
  }

  onClose(listener: () => void): void {
    if (!('state' in this.#origin)) onFileClose(this.#origin, listener);
    else if (this.heap === undefined) this.#origin.lease.memory?.onClose(listener);
  }

  dataOf(lease: Lease): SearchData {
    return this.heap ?? (lease.memory?.handle as MemoryHandle);
  }

  /** Where the bytes from `offset` on lie, as the addon takes it. */
  placementOf(offset: number): Placement {
    const mapping = mappingOf(this.open());
    const start = this.#base + offset;
    return {
      start,
      size: this.size - offset,
      filePosition: (mapping?.start ?? 0) + start,
      hasSizedFile: mapping?.hasDescriptor === true && mapping.source.kind !== 'device',
      // A direct read waits for the disk every time.
      isReadable: mapping?.isReadable === true && (addon().fileFlags(mapping.fd) & constants.O_DIRECT) === 0,
      ownsDescriptor: this.#origin instanceof MappedFile,
    };
  }

  /** Whether touching the bytes cannot wait for a disk. */
  isInMemory(lease: Lease): boolean {
    return mappingOf(lease)?.isPinned(this.#base, this.size) ?? true;
  }

  /** Throws if what a search has just read may not have been the source's own bytes. */
  afterSearch(lease: Lease): void {
    // The file may have truncated itself under the search, and have grown again.
    lease.memory?.checkUncut?.(this.#base, this.size);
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

  /** Makes a call of the addon on one of `threads`, or on this thread for a Sync call or an array. */
  *onThread(threads: PoolShare, run: Run, call: (background: boolean) => Outcome): Steps<number> {
    if (run.background && this.heap === undefined) return yield* threads.use(run.signal, () => call(true));
    // An array can be detached under another thread, so it is searched between turns of the event loop.
    if (run.background) yield setImmediate(0);
    this.checkAttached();
    throwIfAborted(run.signal);
    return yield call(false);
  }

  /** Throws if the bytes are an array that has been emptied, which no `retain` prevents. */
  checkAttached(): void {
    if (this.heap !== undefined) this.open();
  }
}

export function mappingOf({ memory }: Lease): Mapping | undefined {
  return memory instanceof Mapping ? memory : undefined;
}
