// The searches behind a SortedIndex. Keys arrive checked and encoded.
import { MAX_CAPACITY } from '../arguments.js';
import { IllegalArgumentError } from '../errors.js';
import { addon } from '../addon/addon.js';
import { Bound, FIRST_COLDNESS, type TableLayout } from '../addon/search-calls.js';
import { runSync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { afterArrayAccess } from '../memory/storage.js';
import type { BatchSearch, KeyList } from './batcher.js';
import { Directory } from './directory.js';
import { countRecords, nativeLayout, type Layout } from './layout.js';
import { LOOKUP_THREADS } from './pool-share.js';
import type { ProgressOptions } from './progress.js';
import { scan, type Scan } from './scan.js';
import type { SearchedBytes } from './searched-bytes.js';

// A batch goes in steps, so that it can be aborted, shares the thread pool and holds the event loop only briefly.
const BOUNDS_PER_STEP = 8192;
const COPIES_PER_STEP = 2048;
const COPIED_BYTES_PER_STEP = 1 << 20;

type Found = Buffer | undefined;

export class RecordTable implements BatchSearch<Found> {
  readonly count: number;
  readonly mostKeys: number;
  readonly #source: SearchedBytes;
  readonly #layout: TableLayout;
  readonly #directory: Directory;
  readonly #width: number;
  readonly #stride: number;
  /** The size of all records. The last may be shorter than the stride. */
  readonly #bytes: number;
  #coldness = FIRST_COLDNESS;

  constructor(source: SearchedBytes, layout: Layout) {
    const { format, offset, stride, keyOffset } = layout;
    this.count = countRecords(layout, source.size);
    this.mostKeys = Math.min(COPIES_PER_STEP, Math.ceil(COPIED_BYTES_PER_STEP / stride));
    this.#source = source;
    this.#directory = new Directory(source);
    this.#width = format.width;
    this.#stride = stride;
    this.#bytes = Math.min(this.count * stride, source.size - offset);
    source.size = offset + this.#bytes;
    const keys = nativeLayout(layout, source.base + offset, this.count);
    this.#layout = BigUint64Array.of(...keys, BigInt(keyOffset), BigInt(this.#bytes));
  }

  find(key: Uint8Array, bound: number, copy?: Uint8Array): number {
    const source = this.#source;
    const lease = source.open();
    const found = addon().search(
      source.dataOf(lease),
      this.#layout,
      this.#directory.handle,
      key,
      bound,
      copy,
    );
    lease.afterAccess();
    afterArrayAccess(key);
    const record = Math.floor(found);
    if (record !== found) source.checkUncut(lease);
    return record;
  }

  copyOne(key: Uint8Array): Found {
    const copy = Buffer.allocUnsafe(this.#copySize());
    const record = this.find(key, Bound.exact, copy);
    return record < 0 ? undefined : this.#cutToSize(copy, record);
  }

  *lowerBounds(keys: Uint8Array, run: Run): Steps<Float64Array> {
    const results = new Float64Array(keys.length / this.#width);
    yield* this.#inSteps(keys, BOUNDS_PER_STEP, run, (lease, step, done, background) =>
      this.#searchMany(lease, step, results.subarray(done, done + BOUNDS_PER_STEP), undefined, background),
    );
    return results;
  }

  *copyMany(keys: Uint8Array, run: Run): Steps<Found[]> {
    const records: Found[] = [];
    const copy = (lease: Lease, step: Uint8Array, background: boolean): Steps<Found[]> =>
      this.#copy(lease, step, step.length / this.#width, background);
    yield* this.#inSteps(keys, this.mostKeys, run, function* (lease, step, _, background) {
      records.push(...(yield* copy(lease, step, background)));
    });
    return records;
  }

  search(lease: Lease, keys: KeyList, background: boolean): Steps<Found[]> {
    return this.#copy(lease, keys.bytes, keys.ends.length, background);
  }

  searchInMemory(lease: Lease, keys: KeyList): Found[] | undefined {
    const source = this.#source;
    if (source.heap !== undefined) return undefined;
    if (lease.memory?.canFault() !== true) return runSync(this.search(lease, keys, false));
    const { handle, seesPages } = this.#directory;
    if (!seesPages || this.#coldness > FIRST_COLDNESS) return undefined;
    const [results, copies] = this.#roomFor(keys.ends.length);
    if (!addon().searchInMemory(source.dataOf(lease), this.#layout, handle, keys.bytes, results, copies))
      return undefined;
    source.checkUncut(lease);
    return this.#split(results, copies);
  }

  warm(options: ProgressOptions | undefined): Steps<void> {
    return this.#source.retaining((lease) =>
      this.#directory.build(lease, this.#layout, this.#extent(), options),
    );
  }

  verify(options: ProgressOptions | undefined): Steps<number> {
    const source = this.#source;
    return source.retaining((lease) => {
      const step: Scan['step'] = (begin, end, background) =>
        addon().findDisorder(source.dataOf(lease), this.#layout, begin, end, background);
      return scan(source, lease, { ...this.#extent(), goOn: -1, step }, options);
    });
  }

  #extent(): Pick<Scan, 'count' | 'stride' | 'bytes'> {
    return { count: this.count, stride: this.#stride, bytes: this.#bytes };
  }

  #inSteps(
    keys: Uint8Array,
    keysPerStep: number,
    run: Run,
    search: (lease: Lease, step: Uint8Array, done: number, background: boolean) => Steps<void>,
  ): Steps<void> {
    const source = this.#source;
    const width = this.#width;
    return source.retaining(function* (lease) {
      for (let done = 0; done * width < keys.length; done += keysPerStep) {
        const step = keys.subarray(done * width, (done + keysPerStep) * width);
        yield* source.inTurn(LOOKUP_THREADS, run, (background) => search(lease, step, done, background));
      }
    });
  }

  *#searchMany(
    lease: Lease,
    keys: Uint8Array,
    results: Float64Array,
    copies: Uint8Array | undefined,
    background: boolean,
  ): Steps<void> {
    const table = [this.#source.dataOf(lease), this.#layout, this.#directory.handle] as const;
    this.#coldness = yield addon().searchMany(...table, keys, results, copies, this.#coldness, background);
    this.#source.checkUncut(lease);
  }

  *#copy(lease: Lease, keys: Uint8Array, count: number, background: boolean): Steps<Found[]> {
    const [results, copies] = this.#roomFor(count);
    yield* this.#searchMany(lease, keys, results, copies, background);
    return this.#split(results, copies);
  }

  #copySize(): number {
    if (this.#stride <= MAX_CAPACITY) return this.#stride;
    throw new IllegalArgumentError(`A record of ${this.#stride} bytes is too large to copy: use indexOf`);
  }

  /** In one ArrayBuffer, since making one costs as much as a lookup. */
  #roomFor(count: number): [results: Float64Array, copies: Uint8Array] {
    const room = new ArrayBuffer(count * (8 + this.#copySize()));
    return [new Float64Array(room, 0, count), new Uint8Array(room, count * 8)];
  }

  /** A Buffer of its own for each record, so that keeping one does not keep the whole batch. */
  #split(results: Float64Array, copies: Uint8Array): Found[] {
    const stride = this.#stride;
    const records = new Array<Found>(results.length).fill(undefined);
    for (let at = 0; at < results.length; at++) {
      if (results[at] < 0) continue;
      const copy = Buffer.allocUnsafe(stride);
      if (stride > 64) copy.set(copies.subarray(at * stride, (at + 1) * stride));
      else for (let byte = 0; byte < stride; byte++) copy[byte] = copies[at * stride + byte];
      records[at] = this.#cutToSize(copy, results[at]);
    }
    return records;
  }

  #cutToSize(copy: Buffer, record: number): Buffer {
    const size = this.#bytes - record * this.#stride;
    return size < copy.length ? copy.subarray(0, size) : copy;
  }
}
