import { setImmediate } from 'node:timers/promises';
import { checkCount, checkOptions, checkPositive, illegalArgument } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { isLittleEndian, NATIVE_IS_LITTLE_ENDIAN, type ByteOrder } from '../buffer/byte-order.js';
import { arrayName } from '../buffer/element.js';
import type { Lease } from '../memory/lease.js';
import { stateOf } from '../buffer/nio-buffer.js';
import { afterArrayAccess } from '../memory/storage.js';
import { IllegalArgumentError } from '../errors.js';
import { Bound, type SearchLayout } from '../addon/search-calls.js';
import type { MemoryHandle } from '../addon/handles.js';
import { addon } from '../addon/addon.js';
import { BLOCKING, inBackground, runAsync, runSync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { throwIfAborted, type AbortOptions } from '../wait/options.js';
import { spanOf } from '../mapped/file-accessors.js';
import {
  copyKeys,
  keyFormat,
  type IndexKey,
  type IndexKeys,
  type IndexKeyType,
  type KeyFormat,
} from './index-keys.js';
import { MappedFile } from '../mapped/mapped-file.js';

/** The layout of the records of a {@link SortedIndex}. */
export interface SortedIndexOptions {
  key: IndexKeyType;
  /** Where the first record starts; 0 by default. */
  offset?: number | undefined;
  /** The number of records; by default as many whole ones as fit. */
  count?: number | undefined;
  /** The size of a record; the key's width by default. */
  stride?: number | undefined;
  /** Where the key lies in a record; 0 by default. */
  keyOffset?: number | undefined;
  /** The byte order of number keys; the source's by default. */
  order?: ByteOrder | undefined;
}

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
    const given = checkOptions(options);
    this.#format = keyFormat(given.key);
    const { code, width } = this.#format;
    const { offset = 0, keyOffset = 0, stride = width, order = source.order() } = given;
    checkCount('offset', offset, size);
    if (checkCount('keyOffset', keyOffset) + width > checkPositive('stride', stride)) {
      throw new IllegalArgumentError(
        `A key of ${width} bytes at keyOffset ${keyOffset} does not fit a stride of ${stride}`,
      );
    }
    const fitting = Math.floor((size - offset) / stride);
    this.#count = given.count === undefined ? fitting : checkCount('count', given.count);
    if (this.#count > fitting) {
      throw new IllegalArgumentError(
        `${this.#count} records of ${stride} bytes from offset ${offset} do not fit in ${size} bytes`,
      );
    }
    const swapped = isLittleEndian(order) !== NATIVE_IS_LITTLE_ENDIAN;
    const fields = [base + offset + keyOffset, this.#count, stride, code, width, Number(swapped)];
    this.#layout = BigUint64Array.from(fields, BigInt);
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
