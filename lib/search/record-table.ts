// The searches behind a SortedIndex. Keys arrive checked and encoded.
import { MAX_CAPACITY } from '../arguments.js';
import { IllegalArgumentError } from '../errors.js';
import { addon } from '../addon/addon.js';
import {
  Bound,
  FIRST_COLDNESS,
  type DirectoryHandle,
  type Searcher,
  type TableLayout,
} from '../addon/search-calls.js';
import { runSync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { afterArrayAccess } from '../memory/storage.js';
import type { BatchSearch, KeyList } from './batcher.js';
import { Directory } from './directory.js';
import { inSteps } from './in-steps.js';
import { countRecords, nativeLayout, type Layout } from './layout.js';
import type { ProgressOptions } from './progress.js';
import { scan, type Scan } from './scan.js';
import type { SearchedBytes } from './searched-bytes.js';

const BOUNDS_PER_STEP = 8192;
const COPIES_PER_STEP = 2048;
const COLD_KEYS_PER_STEP = 512;
const COPIED_BYTES_PER_STEP = 1 << 20;
const LARGEST_RECORD_ON_LOOP = 16 << 10;

type Found = Buffer | undefined;
type Room = [results: Float64Array, copies: Uint8Array];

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
  #roomOnLoop: Room | undefined;
  #single: { lease: Lease; directory: DirectoryHandle | undefined; search: Searcher } | undefined;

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
    const found = this.#searcherUnder(lease)(key, bound, copy, source.heap);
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
    yield* this.#inSteps(keys, BOUNDS_PER_STEP, run, (lease, step, first, background) => {
      const part = results.subarray(first, first + step.length / this.#width);
      return this.#searchMany(lease, step, part, undefined, background);
    });
    return results;
  }

  *copyMany(keys: Uint8Array, run: Run): Steps<Found[]> {
    const records = new Array<Found>(keys.length / this.#width);
    yield* this.#inSteps(keys, this.mostKeys, run, (lease, step, first, background) =>
      this.#copy(lease, step, step.length / this.#width, background, records, first),
    );
    return records;
  }

  search(lease: Lease, keys: KeyList, background: boolean): Steps<Found[]> {
    return this.#copy(lease, keys.bytes, keys.ends.length, background, [], 0);
  }

  searchInMemory(lease: Lease, keys: KeyList): Found[] | undefined {
    const source = this.#source;
    if (source.heap !== undefined || this.#stride > LARGEST_RECORD_ON_LOOP) return undefined;
    if (lease.memory?.canFault() !== true) return runSync(this.search(lease, keys, false));
    const { handle, seesPages } = this.#directory;
    if (!seesPages || this.#coldness > FIRST_COLDNESS) return undefined;
    const count = keys.ends.length;
    if (this.#roomOnLoop?.[0].length !== count) this.#roomOnLoop = this.#roomFor(count);
    const [results, copies] = this.#roomOnLoop;
    if (!addon().searchInMemory(source.dataOf(lease), this.#layout, handle, keys.bytes, results, copies))
      return undefined;
    source.checkUncut(lease);
    return this.#split(results, copies, [], 0);
  }

  *warm(options: ProgressOptions | undefined): Steps<void> {
    yield* this.#source.retaining((lease) =>
      this.#directory.build(lease, this.#layout, this.#extent(), options),
    );
    this.#coldness = FIRST_COLDNESS;
  }

  verify(options: ProgressOptions | undefined): Steps<number> {
    const source = this.#source;
    return source.retaining((lease) => {
      const step: Scan['step'] = (begin, end, background) =>
        addon().findDisorder(source.dataOf(lease), this.#layout, begin, end, background);
      return scan(source, lease, { ...this.#extent(), goOn: -1, step }, options);
    });
  }

  #searcherUnder(lease: Lease): Searcher {
    const directory = this.#directory.handle;
    if (this.#single?.lease !== lease || this.#single.directory !== directory) {
      const search = addon().newSearcher(this.#source.dataOf(lease), this.#layout, directory);
      this.#single = { lease, directory, search };
    }
    return this.#single.search;
  }

  #extent(): Pick<Scan, 'count' | 'stride' | 'bytes'> {
    return { count: this.count, stride: this.#stride, bytes: this.#bytes };
  }

  #inSteps(
    keys: Uint8Array,
    keysPerStep: number,
    run: Run,
    search: (lease: Lease, step: Uint8Array, first: number, background: boolean) => Steps<unknown>,
  ): Steps<void> {
    const width = this.#width;
    const stepSize = (): number => Math.min(keysPerStep, this.#coldness > 0 ? COLD_KEYS_PER_STEP : Infinity);
    return inSteps(this.#source, keys.length / width, stepSize, run, (lease, begin, end, background) =>
      search(lease, keys.subarray(begin * width, end * width), begin, background),
    );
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

  *#copy(
    lease: Lease,
    keys: Uint8Array,
    count: number,
    background: boolean,
    records: Found[],
    first: number,
  ): Steps<Found[]> {
    const [results, copies] = this.#roomFor(count);
    yield* this.#searchMany(lease, keys, results, copies, background);
    return this.#split(results, copies, records, first);
  }

  #copySize(): number {
    if (this.#stride <= MAX_CAPACITY) return this.#stride;
    throw new IllegalArgumentError(`A record of ${this.#stride} bytes is too large to copy: use indexOf`);
  }

  /** In one ArrayBuffer, since making one costs as much as a lookup. */
  #roomFor(count: number): Room {
    const room = new ArrayBuffer(count * (8 + this.#copySize()));
    return [new Float64Array(room, 0, count), new Uint8Array(room, count * 8)];
  }

  /** Puts a Buffer for each result into `records`. Each is its own, so that keeping one does not keep the batch. */
  #split(results: Float64Array, copies: Uint8Array, records: Found[], first: number): Found[] {
    const stride = this.#stride;
    for (let at = 0; at < results.length; at++) {
      records[first + at] =
        results[at] < 0 ? undefined : this.#cutToSize(copyOf(copies, at * stride, stride), results[at]);
    }
    return records;
  }

  #cutToSize(copy: Buffer, record: number): Buffer {
    const size = this.#bytes - record * this.#stride;
    return size < copy.length ? copy.subarray(0, size) : copy;
  }
}

function copyOf(bytes: Uint8Array, start: number, length: number): Buffer {
  const copy = Buffer.allocUnsafe(length);
  // For a short record, the loop is cheaper than the subarray.
  if (length > 64) copy.set(bytes.subarray(start, start + length));
  else for (let at = 0; at < length; at++) copy[at] = bytes[start + at];
  return copy;
}
