import { setImmediate } from 'node:timers/promises';
import { illegalArgument } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { arrayName } from '../buffer/element.js';
import type { Lease } from '../memory/lease.js';
import { stateOf } from '../buffer/nio-buffer.js';
import { afterArrayAccess } from '../memory/storage.js';
import { Bound, type SearchLayout } from '../addon/search-calls.js';
import type { MemoryHandle } from '../addon/handles.js';
import { addon } from '../addon/addon.js';
import { BLOCKING, inBackground, runAsync, runSync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { throwIfAborted, type AbortOptions } from '../wait/options.js';
import { spanOf } from '../mapped/file-accessors.js';
import { copyKeys, type IndexKey, type IndexKeys, type KeyFormat } from './index-keys.js';
import { checkLayout, countRecords, nativeLayout, type SortedIndexOptions } from './layout.js';
import { MappedFile } from '../mapped/mapped-file.js';

// A batch goes in steps, so that it can be aborted and shares the thread pool with other work.
const KEYS_PER_STEP = 8192;

/** The bytes that an index searches. */
interface SearchedBytes {
  size: number;
  /** Where byte 0 lies in the data. */
  base: number;
  /** The lease to search under now. Throws if the source is closed. */
  open(): Lease;
  /** The bytes, where they are not searched in the lease's native memory. */
  heap?: Uint8Array | undefined;
}

function searchedBytesOf(source: unknown): SearchedBytes {
  if (source instanceof MappedFile) {
    const open = (): Lease => {
      // Looked up each time, since growth moves the file to another mapping.
      const { lease } = spanOf(source);
      lease.beforeAccess();
      return lease;
    };
    open();
    return { size: source.size(), base: 0, open };
  }
  if (!(source instanceof ByteBuffer))
    throw illegalArgument('source', 'a MappedFile or a ByteBuffer', source);
  const state = stateOf(source).duplicate(true);
  const open = (): Lease => {
    state.checkOpen();
    return state.lease;
  };
  const { storage, offset, limit } = state;
  return source.isDirect()
    ? { size: limit, base: storage.base + offset, open }
    : { size: limit, base: offset, open, heap: storage.bytes };
}

/**
 * Binary search over fixed-size records that are sorted by key, ascending. It never writes to them.
 * Results are record numbers: record `n` starts at `offset + n * stride`.
 */
export class SortedIndex {
  readonly #source: SearchedBytes;
  readonly #format: KeyFormat;
  readonly #count: number;
  readonly #layout: SearchLayout;

  /**
   * Of a `ByteBuffer` it uses the bytes from index 0 to the limit. The number of records is fixed here.
   * @throws IllegalArgumentError if the layout does not fit.
   */
  constructor(source: MappedFile | ByteBuffer, options: SortedIndexOptions) {
    this.#source = searchedBytesOf(source);
    const { size, base } = this.#source;
    const layout = checkLayout(options, source.order());
    this.#format = layout.format;
    this.#count = countRecords(layout, size);
    this.#layout = nativeLayout(layout, base + layout.offset, this.#count);
  }

  /** The number of records. */
  count(): number {
    return this.#count;
  }

  /** The first record whose key is at least `key`, or {@link count} if there is none. */
  lowerBound(key: IndexKey): number {
    return this.#search(key, Bound.lower);
  }

  /** The first record whose key is above `key`, or {@link count} if there is none. */
  upperBound(key: IndexKey): number {
    return this.#search(key, Bound.upper);
  }

  /** The first record whose key equals `key`, or -1. */
  indexOf(key: IndexKey): number {
    return this.#search(key, Bound.exact);
  }

  /**
   * The lower bounds of many keys in any order, several times as fast as one by one. Mapped and direct data
   * is searched off the event loop, so cold pages do not stall it. `keys` may be reused at once.
   * @param out Takes the results, from index 0, once all are known; a new array by default.
   */
  lowerBounds(keys: IndexKeys, out?: Float64Array, options?: AbortOptions): Promise<Float64Array>;
  /** {@link lowerBounds} into a new array. */
  lowerBounds(keys: IndexKeys, options: AbortOptions): Promise<Float64Array>;
  lowerBounds(
    keys: IndexKeys,
    out?: Float64Array | AbortOptions,
    options?: AbortOptions,
  ): Promise<Float64Array> {
    // An object with no length is the options. `instanceof` would fail for one from another realm.
    const outIsOptions =
      options === undefined && !['length', 'byteLength'].some((name) => name in Object(out));
    return runAsync(() =>
      outIsOptions
        ? this.#batch(keys, undefined, inBackground(out as AbortOptions))
        : this.#batch(keys, out, inBackground(options)),
    );
  }

  /** {@link lowerBounds}, blocking. */
  lowerBoundsSync(keys: IndexKeys, out?: Float64Array): Float64Array {
    return runSync(this.#batch(keys, out, BLOCKING));
  }

  #data(lease: Lease): Uint8Array | MemoryHandle {
    return this.#source.heap ?? (lease.memory?.handle as MemoryHandle);
  }

  #search(key: unknown, bound: number): number {
    const bytes = this.#format.encode(key);
    const lease = this.#source.open();
    const record = addon().search(this.#data(lease), this.#layout, bytes, bound);
    lease.afterAccess();
    afterArrayAccess(bytes);
    return record;
  }

  *#batch(keys: unknown, out: unknown, run: Run): Steps<Float64Array> {
    const { width } = this.#format;
    const bytes = copyKeys(this.#format, keys);
    const results = new Float64Array(bytes.length / width);
    if (
      out !== undefined &&
      (arrayName(out) !== 'Float64Array' || (out as Float64Array).length < results.length)
    ) {
      throw illegalArgument('out', `a Float64Array with room for ${results.length} results`, out);
    }
    const lease = this.#source.open();
    const onHeap = this.#source.heap !== undefined;
    lease.memory?.retain();
    try {
      for (let done = 0; done < results.length; done += KEYS_PER_STEP) {
        // An array can be detached under another thread, and has no cold pages: it is searched between turns.
        if (onHeap && run.background) yield setImmediate(0);
        if (onHeap) this.#source.open();
        throwIfAborted(run.signal);
        const end = done + KEYS_PER_STEP;
        const step = bytes.subarray(done * width, end * width);
        yield addon().lowerBounds(
          this.#data(lease),
          this.#layout,
          step,
          results.subarray(done, end),
          run.background && !onHeap,
        );
        lease.afterAccess();
      }
    } finally {
      lease.memory?.release();
    }
    if (out === undefined) return results;
    (out as Float64Array).set(results);
    afterArrayAccess(out as Float64Array);
    return out as Float64Array;
  }
}
